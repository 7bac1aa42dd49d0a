#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| hyperset_fuzz::check(text, hyperset_frontend::Language::Xcerpt));
