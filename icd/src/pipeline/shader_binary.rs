//! The binary code of a shader object. Machine code depends on the state at a draw, so it is the SPIR-V with its entry
//! point, as words: a checksum of the rest, the stage, the name, the constants, and the code.

use ash::vk;

use crate::physical::extension_properties::SHADER_BINARY_UUID;
use crate::stages::EntryPoint;

pub fn encode(entry_point: &EntryPoint, code: &[u32]) -> Vec<u32> {
    let EntryPoint { stage, name, constants } = entry_point;
    let mut words = vec![0, stage.as_raw(), name.len() as u32];
    words.extend(name.bytes().map(u32::from));
    words.push(constants.len() as u32);
    words.extend(constants.iter().flat_map(|&(id, value)| [id, value as u32, (value >> 32) as u32]));
    words.extend(code);
    words[0] = checksum(&words[1..]);
    words
}

/// `None` if the binary is damaged or from another driver.
pub fn decode(words: &[u32]) -> Option<(EntryPoint, &[u32])> {
    let (&[sum, stage, name_length], rest) = words.split_first_chunk()?;
    let (name, rest) = rest.split_at_checked(name_length as usize).filter(|_| sum == checksum(&words[1..]))?;
    let (&count, rest) = rest.split_first()?;
    let (constants, code) = rest.split_at_checked(3 * count as usize)?;
    let entry_point = EntryPoint {
        stage: vk::ShaderStageFlags::from_raw(stage),
        name: String::from_utf8(name.iter().map(|&byte| byte as u8).collect()).ok()?,
        constants: constants
            .as_chunks()
            .0
            .iter()
            .map(|&[id, low, high]| (id, u64::from(high) << 32 | u64::from(low)))
            .collect(),
    };
    Some((entry_point, code))
}

/// FNV-1a, over the format's identity too.
fn checksum(words: &[u32]) -> u32 {
    let bytes = SHADER_BINARY_UUID.into_iter().chain(words.iter().flat_map(|word| word.to_le_bytes()));
    bytes.fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}
