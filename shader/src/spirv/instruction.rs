//! Reading the words of one instruction.

use ::spirv::Op;

use super::error::{Error, Result, invalid, unsupported};

#[derive(Clone, Copy)]
pub struct Instruction<'a> {
    pub op: Op,
    /// Every word but the first, so the result type and id too.
    pub operands: &'a [u32],
}

impl<'a> Instruction<'a> {
    /// The instruction at the start of `words`.
    pub fn decode(words: &'a [u32]) -> Result<Self> {
        let first = words.first().copied().unwrap_or(0);
        let operands = words.get(1..(first >> 16) as usize);
        let operands = operands.ok_or_else(|| invalid("an instruction is empty or runs past the end of the code"))?;
        let op = Op::from_u32(first & 0xffff).ok_or_else(|| unsupported(format_args!("opcode {}", first & 0xffff)))?;
        Ok(Self { op, operands })
    }

    pub fn word(self, index: usize) -> Result<u32> {
        self.operands.get(index).copied().ok_or_else(|| invalid("an operand is missing"))
    }

    pub fn words<const N: usize>(self) -> Result<[u32; N]> {
        self.operands.first_chunk().copied().ok_or_else(|| invalid("an operand is missing"))
    }

    /// A literal number of one word or two, the low one first.
    pub fn literal(self, index: usize, words: usize) -> Result<u64> {
        (index..index + words).rev().try_fold(0, |bits, at| Ok(bits << 32 | u64::from(self.word(at)?)))
    }

    /// The operands from `index` on, if any.
    pub fn rest(self, index: usize) -> &'a [u32] {
        self.operands.get(index..).unwrap_or_default()
    }

    /// The instruction without its first operands.
    pub fn skip(self, count: usize) -> Self {
        Self { operands: self.rest(count), ..self }
    }

    /// An operand that is one of the values that `known` accepts.
    pub fn choice<T>(self, index: usize, known: fn(u32) -> Option<T>) -> Result<T> {
        let word = self.word(index)?;
        known(word).ok_or_else(|| unsupported(format_args!("operand {word} of Op{:?}", self.op)))
    }

    /// The string that starts at `index`, and the operands after it.
    pub fn string(self, index: usize) -> Result<(Vec<u8>, &'a [u32])> {
        let bytes = self.rest(index).iter().flat_map(|word| word.to_le_bytes());
        let text: Vec<u8> = bytes.take_while(|&byte| byte != 0).collect();
        let rest = self.operands.get(index + text.len() / 4 + 1..).ok_or_else(|| invalid("a string has no end"))?;
        Ok((text, rest))
    }

    /// Names this instruction in an error that it caused.
    #[cold]
    pub fn locate(self, error: Error) -> Error {
        let Error::Invalid(reason) = error else { return error };
        let shown = &self.operands[..self.operands.len().min(8)];
        invalid(format_args!("{reason}, in Op{:?} {shown:?}", self.op))
    }

    #[cold]
    pub fn unsupported(self) -> Error {
        unsupported(format_args!("Op{:?}", self.op))
    }
}
