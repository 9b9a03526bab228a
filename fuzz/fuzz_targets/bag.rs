#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    people_tracker::fuzzing::bag(bytes);
});
