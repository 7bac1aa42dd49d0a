//! Decompression, within limits.

use std::io::Read;

use flate2::bufread::MultiGzDecoder;

use crate::limits::{GZIP_FREE_BYTES, GZIP_RATIO};

const STEP: usize = 1 << 20;

/// Unpacks gzip data to at most `limit` bytes, and passes any other data through.
pub(super) fn unpack(bytes: Vec<u8>, limit: usize) -> Result<Vec<u8>, String> {
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return Ok(bytes);
    }
    let mut decoder = MultiGzDecoder::new(&bytes[..]);
    // The last four bytes claim the size. Room that is not used is never touched, whereas growth copies.
    let claimed = bytes.last_chunk().map_or(0, |&size| u32::from_le_bytes(size) as usize);
    let mut unpacked = Vec::with_capacity(claimed.min(limit).min(bytes.len().saturating_mul(GZIP_RATIO)) + STEP);
    loop {
        if unpacked.capacity() - unpacked.len() < STEP {
            unpacked.reserve(GZIP_FREE_BYTES + STEP);
        }
        let step = decoder.by_ref().take(STEP as u64).read_to_end(&mut unpacked);
        if step.map_err(|error| format!("the gzip data is damaged or cut short ({error})"))? == 0 {
            return Ok(unpacked);
        }
        let consumed = bytes.len() - decoder.get_ref().len();
        if unpacked.len() > GZIP_FREE_BYTES.max(consumed.saturating_mul(GZIP_RATIO)) {
            return Err(format!("its compression ratio is above the limit of {GZIP_RATIO} to 1; unpack it first"));
        }
        if unpacked.len() > limit {
            return Err(super::too_large(limit));
        }
    }
}
