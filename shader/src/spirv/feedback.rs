//! Where transform feedback puts each output (Vulkan, "Transform Feedback").

use ::spirv::{Decoration, StorageClass};

use super::decorations::Decorated;
use super::error::{Result, invalid, require};
use super::interface::Port;
use super::shader::Entry;
use super::types::{Kind, Type};
use super::{Id, Word, limits};

pub const FEEDBACK_BUFFERS: usize = 4;
pub const VERTEX_STREAMS: usize = 4;

/// What one buffer gets of each vertex.
#[derive(Clone, Debug, Default)]
pub struct FeedbackBuffer {
    /// In bytes. It is zero if no output goes to the buffer.
    pub stride: u32,
    pub stream: u32,
    /// Each with its offset in bytes. Outputs that the shader never writes are left out.
    pub words: Vec<(Word, u32)>,
}

/// `interface` is the entry point's. Its ports must have been placed.
pub fn buffers(entry: &Entry, interface: &[Id]) -> Result<[FeedbackBuffer; FEEDBACK_BUFFERS]> {
    let (decorations, mut buffers) = (&entry.module.decorations, <[FeedbackBuffer; FEEDBACK_BUFFERS]>::default());
    let variables = entry.globals.variables.iter().filter(|(_, variable)| variable.class == StorageClass::Output);
    let mut outputs: Vec<_> = variables.collect();
    let mut interface = interface.to_vec();
    interface.sort_unstable();
    outputs.retain(|(id, _)| interface.binary_search(id).is_ok());
    outputs.sort_unstable_by_key(|(id, _)| **id);
    limits::VALUE_PARTS.check(outputs.iter().map(|(_, variable)| u64::from(variable.ty.parts)).sum::<u64>())?;

    for (&id, variable) in outputs {
        let ports = entry.ports.get(&id).map_or(&[][..], Vec::as_slice);
        // Each element of an array of blocks goes to a buffer of its own.
        let mut capture = |target: Decorated, ty: &Type, element: u32, first_word: u32| {
            let get = |decoration| decorations.get(target, decoration).or_else(|| decorations.get(id, decoration));
            let Some(index) = get(Decoration::XfbBuffer) else { return Ok(()) };
            let Some(mut offset) = decorations.get(target, Decoration::Offset) else { return Ok(()) };
            let buffer = buffers.get_mut(index.saturating_add(element) as usize);
            let buffer = buffer.ok_or_else(|| invalid("there is no such transform feedback buffer"))?;
            buffer.stride = get(Decoration::XfbStride).unwrap_or(buffer.stride);
            buffer.stream = get(Decoration::Stream).unwrap_or(0);
            place(ty, &mut ports.iter().skip(first_word as usize), &mut offset, &mut buffer.words);
            require((buffer.stream as usize) < VERTEX_STREAMS, "there is no such vertex stream")
        };
        let block = variable.ty.innermost();
        let is_block_of_captures = |members: usize| {
            (decorations.has(block.id, Decoration::Block) || !decorations.has(id, Decoration::Offset))
                && (0..members as u32).any(|index| decorations.has((block.id, index), Decoration::Offset))
        };
        match &block.kind {
            Kind::Struct(members) if is_block_of_captures(members.len()) => {
                for element in 0..variable.ty.words / block.words.max(1) {
                    for (index, member) in (0..).zip(members) {
                        capture(
                            (block.id, index).into(),
                            &member.ty,
                            element,
                            element * block.words + member.first_word,
                        )?;
                    }
                }
            }
            _ => capture(id.into(), &variable.ty, 0, 0)?,
        }
    }
    Ok(buffers)
}

/// Packs the words of a value tightly from `offset` on, except that what has 64-bit numbers is aligned for them.
fn place<'a>(ty: &Type, ports: &mut impl Iterator<Item = &'a Port>, offset: &mut u32, words: &mut Vec<(Word, u32)>) {
    if has_wide_numbers(ty) {
        *offset = offset.saturating_add(*offset % 8);
    }
    match &ty.kind {
        Kind::Struct(members) => members.iter().for_each(|member| place(&member.ty, ports, offset, words)),
        Kind::Array { element, len, .. } => (0..len.unwrap_or(0)).for_each(|_| place(element, ports, offset, words)),
        _ => {
            for _ in 0..ty.words {
                words.extend(ports.next().and_then(|port| port.word()).map(|word| (word, *offset)));
                *offset = offset.saturating_add(4);
            }
        }
    }
}

fn has_wide_numbers(ty: &Type) -> bool {
    match &ty.innermost().kind {
        Kind::Struct(members) => members.iter().any(|member| has_wide_numbers(&member.ty)),
        _ => ty.scalar().is_wide(),
    }
}
