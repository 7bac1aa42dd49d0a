#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| hyperset_fuzz::read(hyperset_wdb::Format::Yaml, bytes));
