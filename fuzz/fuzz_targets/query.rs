#![no_main]

use hyperset_frontend::Language;

libfuzzer_sys::fuzz_target!(|text: &str| {
    hyperset_fuzz::check(text, Language::Delta);
    hyperset_fuzz::check(text, Language::Unql);
});
