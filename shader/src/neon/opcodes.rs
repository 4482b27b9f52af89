//! The A64 instructions that the back end uses, each with all its registers zero.
//!
//! An instruction is one word with its registers in fixed places, so an opcode is plain data that tables can hold. The
//! encoder crates for AArch64 are macros that need each mnemonic spelled out where it is emitted. A test checks every
//! row against the GNU assembler.

/// Where each register goes: `$d`, `$n`, `$m` and `$a`. In the texts, `$e` follows `$d` and `$o` follows `$n`.
pub const REGISTER_SHIFTS: [u32; 4] = [0, 5, 16, 10];

/// Makes an instruction on floats one on doubles.
pub const DOUBLES: u32 = 1 << 22;
/// Makes an instruction on words one on 64 bits.
pub const WIDE: u32 = 1 << 31;
/// Makes a widening or narrowing instruction use the upper half of its narrow register.
pub const UPPER: u32 = 1 << 30;

macro_rules! opcodes {
    ($($name:ident = $bits:literal, $text:literal;)+) => {
        $(pub const $name: u32 = $bits;)+

        #[cfg(test)]
        const ALL: &[(u32, &str)] = &[$(($name, $text)),+];
    };
}

opcodes! {
    // Integers in vectors.
    ADD_4S = 0x4ea0_8400, "add v$d.4s, v$n.4s, v$m.4s";
    SUB_4S = 0x6ea0_8400, "sub v$d.4s, v$n.4s, v$m.4s";
    MUL_4S = 0x4ea0_9c00, "mul v$d.4s, v$n.4s, v$m.4s";
    MLA_4S = 0x4ea0_9400, "mla v$d.4s, v$n.4s, v$m.4s";
    ADD_8H = 0x4e60_8400, "add v$d.8h, v$n.8h, v$m.8h";
    SUB_8H = 0x6e60_8400, "sub v$d.8h, v$n.8h, v$m.8h";
    MUL_8H = 0x4e60_9c00, "mul v$d.8h, v$n.8h, v$m.8h";
    UQADD_16B = 0x6e20_0c00, "uqadd v$d.16b, v$n.16b, v$m.16b";
    UQSUB_16B = 0x6e20_2c00, "uqsub v$d.16b, v$n.16b, v$m.16b";
    UMULL_2S = 0x2ea0_c000, "umull v$d.2d, v$n.2s, v$m.2s";
    SMULL_2S = 0x0ea0_c000, "smull v$d.2d, v$n.2s, v$m.2s";
    UMULL_4H = 0x2e60_c000, "umull v$d.4s, v$n.4h, v$m.4h";
    UMIN_4S = 0x6ea0_6c00, "umin v$d.4s, v$n.4s, v$m.4s";
    UMAX_4S = 0x6ea0_6400, "umax v$d.4s, v$n.4s, v$m.4s";
    SMIN_4S = 0x4ea0_6c00, "smin v$d.4s, v$n.4s, v$m.4s";
    SMAX_4S = 0x4ea0_6400, "smax v$d.4s, v$n.4s, v$m.4s";
    CMEQ_4S = 0x6ea0_8c00, "cmeq v$d.4s, v$n.4s, v$m.4s";
    CMGT_4S = 0x4ea0_3400, "cmgt v$d.4s, v$n.4s, v$m.4s";
    CMHI_4S = 0x6ea0_3400, "cmhi v$d.4s, v$n.4s, v$m.4s";
    CMLT_ZERO_8H = 0x4e60_a800, "cmlt v$d.8h, v$n.8h, #0";
    ABS_4S = 0x4ea0_b800, "abs v$d.4s, v$n.4s";
    NEG_4S = 0x6ea0_b800, "neg v$d.4s, v$n.4s";
    ADDV_8H = 0x4e71_b800, "addv h$d, v$n.8h";
    USHL_4S = 0x6ea0_4400, "ushl v$d.4s, v$n.4s, v$m.4s";
    SSHL_4S = 0x4ea0_4400, "sshl v$d.4s, v$n.4s, v$m.4s";
    SHL_4S = 0x4f20_5400, "shl v$d.4s, v$n.4s, #0";
    SHL_8H = 0x4f10_5400, "shl v$d.8h, v$n.8h, #0";
    USHR_4S = 0x6f20_0400, "ushr v$d.4s, v$n.4s, #32";
    SSHR_4S = 0x4f20_0400, "sshr v$d.4s, v$n.4s, #32";
    USHR_8H = 0x6f10_0400, "ushr v$d.8h, v$n.8h, #16";
    AND_V = 0x4e20_1c00, "and v$d.16b, v$n.16b, v$m.16b";
    BIC_V = 0x4e60_1c00, "bic v$d.16b, v$n.16b, v$m.16b";
    ORR_V = 0x4ea0_1c00, "orr v$d.16b, v$n.16b, v$m.16b";
    EOR_V = 0x6e20_1c00, "eor v$d.16b, v$n.16b, v$m.16b";
    NOT_V = 0x6e20_5800, "not v$d.16b, v$n.16b";
    BSL = 0x6e60_1c00, "bsl v$d.16b, v$n.16b, v$m.16b";
    BIT = 0x6ea0_1c00, "bit v$d.16b, v$n.16b, v$m.16b";
    BIF = 0x6ee0_1c00, "bif v$d.16b, v$n.16b, v$m.16b";
    MOVI_ZERO = 0x6f00_e400, "movi v$d.2d, #0";

    // Floats in vectors. With `DOUBLES` each is for two doubles.
    FADD = 0x4e20_d400, "fadd v$d.4s, v$n.4s, v$m.4s";
    FSUB = 0x4ea0_d400, "fsub v$d.4s, v$n.4s, v$m.4s";
    FMUL = 0x6e20_dc00, "fmul v$d.4s, v$n.4s, v$m.4s";
    FDIV = 0x6e20_fc00, "fdiv v$d.4s, v$n.4s, v$m.4s";
    FMLA = 0x4e20_cc00, "fmla v$d.4s, v$n.4s, v$m.4s";
    FMLS = 0x4ea0_cc00, "fmls v$d.4s, v$n.4s, v$m.4s";
    FMAX = 0x4e20_f400, "fmax v$d.4s, v$n.4s, v$m.4s";
    FSQRT = 0x6ea1_f800, "fsqrt v$d.4s, v$n.4s";
    FRINTM = 0x4e21_9800, "frintm v$d.4s, v$n.4s";
    FRINTP = 0x4ea1_8800, "frintp v$d.4s, v$n.4s";
    FRINTZ = 0x4ea1_9800, "frintz v$d.4s, v$n.4s";
    FRINTN = 0x4e21_8800, "frintn v$d.4s, v$n.4s";
    FCMEQ = 0x4e20_e400, "fcmeq v$d.4s, v$n.4s, v$m.4s";
    FCMGT = 0x6ea0_e400, "fcmgt v$d.4s, v$n.4s, v$m.4s";
    FCMGE = 0x6e20_e400, "fcmge v$d.4s, v$n.4s, v$m.4s";
    FCMP = 0x1e20_2000, "fcmp s$n, s$m";
    FCVTL = 0x0e21_7800, "fcvtl v$d.4s, v$n.4h";
    FCVTN = 0x0e21_6800, "fcvtn v$d.4h, v$n.4s";

    // Other operations on floats.
    FMAXV_4S = 0x6e30_f800, "fmaxv s$d, v$n.4s";
    FMAXP_2D = 0x7e70_f800, "fmaxp d$d, v$n.2d";
    FCVTZS = 0x4ea1_b800, "fcvtzs v$d.4s, v$n.4s";
    FCVTNS = 0x4e21_a800, "fcvtns v$d.4s, v$n.4s";
    SCVTF = 0x4e21_d800, "scvtf v$d.4s, v$n.4s";
    MOVI_TWO_TO_31 = 0x4f02_65e0, "movi v$d.4s, #0x4f, lsl #24";
    MOVI_SIGN = 0x4f04_6400, "movi v$d.4s, #0x80, lsl #24";

    // Moves between lanes.
    ZIP1_4S = 0x4e80_3800, "zip1 v$d.4s, v$n.4s, v$m.4s";
    ZIP2_4S = 0x4e80_7800, "zip2 v$d.4s, v$n.4s, v$m.4s";
    ZIP1_2D = 0x4ec0_3800, "zip1 v$d.2d, v$n.2d, v$m.2d";
    ZIP2_2D = 0x4ec0_7800, "zip2 v$d.2d, v$n.2d, v$m.2d";
    UZP1_4S = 0x4e80_1800, "uzp1 v$d.4s, v$n.4s, v$m.4s";
    UZP2_4S = 0x4e80_5800, "uzp2 v$d.4s, v$n.4s, v$m.4s";
    UZP1_8H = 0x4e40_1800, "uzp1 v$d.8h, v$n.8h, v$m.8h";
    UZP2_8H = 0x4e40_5800, "uzp2 v$d.8h, v$n.8h, v$m.8h";
    XTN_8B = 0x0e21_2800, "xtn v$d.8b, v$n.8h";
    XTN_4H = 0x0e61_2800, "xtn v$d.4h, v$n.4s";
    XTN_2S = 0x0ea1_2800, "xtn v$d.2s, v$n.2d";
    UXTL_8B = 0x2f08_a400, "uxtl v$d.8h, v$n.8b";
    UXTL_4H = 0x2f10_a400, "uxtl v$d.4s, v$n.4h";
    UXTL_2S = 0x2f20_a400, "uxtl v$d.2d, v$n.2s";
    TBL_1 = 0x4e00_0000, "tbl v$d.16b, {v$n.16b}, v$m.16b";
    TBL_2 = 0x4e00_2000, "tbl v$d.16b, {v$n.16b, v$o.16b}, v$m.16b";
    DUP_LANE = 0x4e04_0400, "dup v$d.4s, v$n.s[0]";
    DUP_W = 0x4e04_0c00, "dup v$d.4s, w$n";
    DUP_X = 0x4e08_0c00, "dup v$d.2d, x$n";
    UMOV_W = 0x0e04_3c00, "umov w$d, v$n.s[0]";
    UMOV_X = 0x4e08_3c00, "umov x$d, v$n.d[0]";
    SMOV_X = 0x4e04_2c00, "smov x$d, v$n.s[0]";
    INS_W = 0x4e04_1c00, "ins v$d.s[0], w$n";

    // Words in general registers. With `WIDE` each is for 64 bits.
    ADD = 0x0b00_0000, "add w$d, w$n, w$m";
    SUB = 0x4b00_0000, "sub w$d, w$n, w$m";
    MUL = 0x1b00_7c00, "mul w$d, w$n, w$m";
    UDIV = 0x1ac0_0800, "udiv w$d, w$n, w$m";
    AND = 0x0a00_0000, "and w$d, w$n, w$m";
    BIC = 0x0a20_0000, "bic w$d, w$n, w$m";
    ORR = 0x2a00_0000, "orr w$d, w$n, w$m";
    EOR = 0x4a00_0000, "eor w$d, w$n, w$m";
    LSL = 0x1ac0_2000, "lsl w$d, w$n, w$m";
    LSR = 0x1ac0_2400, "lsr w$d, w$n, w$m";
    ASR = 0x1ac0_2800, "asr w$d, w$n, w$m";
    RBIT = 0x5ac0_0000, "rbit w$d, w$n";
    CLZ = 0x5ac0_1000, "clz w$d, w$n";
    CMP = 0x6b00_001f, "cmp w$n, w$m";
    CSEL = 0x1a80_0000, "csel w$d, w$n, w$m, eq";
    CSINV = 0x5a80_0000, "csinv w$d, w$n, w$m, eq";
    ADD_IMMEDIATE = 0x1100_0000, "add w$d, w$n, #0";
    SUB_IMMEDIATE = 0x5100_0000, "sub w$d, w$n, #0";
    SUBS_IMMEDIATE = 0x7100_0000, "subs w$d, w$n, #0";
    MOVZ = 0x5280_0000, "movz w$d, #0";
    MOVK = 0x7280_0000, "movk w$d, #0";

    // Other operations on general registers.
    UBFM = 0x5300_0000, "ubfm w$d, w$n, #0, #0";
    SBFM = 0x1300_0000, "sbfm w$d, w$n, #0, #0";
    UMULL = 0x9ba0_7c00, "umull x$d, w$n, w$m";
    ADD_SXTW = 0x8b20_c000, "add x$d, x$n, w$m, sxtw";
    ADD_LSL_2 = 0x8b00_0800, "add x$d, x$n, x$m, lsl #2";
    ORR_LSL_32 = 0xaa00_8000, "orr x$d, x$n, x$m, lsl #32";
    LSR_32 = 0xd360_fc00, "lsr x$d, x$n, #32";

    // Loads and stores with an offset.
    LDR_B = 0x3d40_0000, "ldr b$d, [x$n]";
    LDR_H = 0x7d40_0000, "ldr h$d, [x$n]";
    LDR_S = 0xbd40_0000, "ldr s$d, [x$n]";
    LDR_D = 0xfd40_0000, "ldr d$d, [x$n]";
    LDR_Q = 0x3dc0_0000, "ldr q$d, [x$n]";
    LDRH = 0x7940_0000, "ldrh w$d, [x$n]";
    LDR_W = 0xb940_0000, "ldr w$d, [x$n]";
    LDR_X = 0xf940_0000, "ldr x$d, [x$n]";
    STR_S = 0xbd00_0000, "str s$d, [x$n]";
    STR_D = 0xfd00_0000, "str d$d, [x$n]";
    STR_Q = 0x3d80_0000, "str q$d, [x$n]";
    STRH = 0x7900_0000, "strh w$d, [x$n]";
    STR_W = 0xb900_0000, "str w$d, [x$n]";
    STR_X = 0xf900_0000, "str x$d, [x$n]";
    PRFM = 0xf980_0000, "prfm pldl1keep, [x$n]";
    LDP_Q = 0xad40_0000, "ldp q$d, q$a, [x$n]";
    STP_Q = 0xad00_0000, "stp q$d, q$a, [x$n]";

    // Loads and stores at the address in a register.
    LD1_PAIR = 0x4c40_a800, "ld1 {v$d.4s, v$e.4s}, [x$n]";
    ST1_PAIR = 0x4c00_a800, "st1 {v$d.4s, v$e.4s}, [x$n]";
    LD1_S = 0x0d40_8000, "ld1 {v$d.s}[0], [x$n]";
    ST1_B = 0x0d00_0000, "st1 {v$d.b}[0], [x$n]";
    ST1_H = 0x0d00_4000, "st1 {v$d.h}[0], [x$n]";
    ST1_S_ADVANCING = 0x0d9f_8000, "st1 {v$d.s}[0], [x$n], #4";
    LDAXRB = 0x085f_fc00, "ldaxrb w$d, [x$n]";
    LDARB = 0x08df_fc00, "ldarb w$d, [x$n]";
    STLXRB = 0x0800_fc00, "stlxrb w$m, w$d, [x$n]";
    DMB_ISH = 0xd503_3bbf, "dmb ish";

    // Control flow.
    B = 0x1400_0000, "b .";
    B_IF = 0x5400_0000, "b.eq .";
    CBZ = 0x3400_0000, "cbz w$d, .";
    CBNZ = 0x3500_0000, "cbnz w$d, .";
    TBZ = 0x3600_0000, "tbz w$d, #0, .";
    ADR = 0x1000_0000, "adr x$d, .";
    BLR = 0xd63f_0000, "blr x$n";
    RET = 0xd65f_0000, "ret x$n";
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::process::Command;

    use super::*;

    fn assemble(lines: &[String]) -> Vec<u32> {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("code.s"), lines.join("\n") + "\n").unwrap();
        for command in [&["as", "code.s", "-o", "code"][..], &["objcopy", "--output-target=binary", "code"]] {
            let tool = format!("aarch64-linux-gnu-{}", command[0]);
            let status = Command::new(&tool).args(&command[1..]).current_dir(&folder).status();
            assert!(status.unwrap_or_else(|error| panic!("cannot run {tool}: {error}")).success());
        }
        fs::read(folder.path().join("code"))
            .unwrap()
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| u32::from_le_bytes(bytes))
            .collect()
    }

    #[test]
    fn each_opcode_is_its_text() {
        let variants = [
            (FMLS | DOUBLES, "fmls v$d.2d, v$n.2d, v$m.2d"),
            (FCVTN | DOUBLES, "fcvtn v$d.2s, v$n.2d"),
            (FCVTL | UPPER, "fcvtl2 v$d.4s, v$n.8h"),
            (CSEL | WIDE, "csel x$d, x$n, x$m, eq"),
        ];
        let (mut lines, mut encoded) = (Vec::new(), Vec::new());
        for &(mut word, text) in ALL.iter().chain(&variants) {
            let mut line = text.replace("$e", "22").replace("$o", "11");
            for ((name, register), shift) in
                [("$d", 21), ("$n", 10), ("$m", 19), ("$a", 28)].into_iter().zip(REGISTER_SHIFTS)
            {
                word |= if line.contains(name) { register << shift } else { 0 };
                line = line.replace(name, &register.to_string());
            }
            lines.push(line);
            encoded.push(word);
        }
        let assembled = assemble(&lines);
        assert_eq!(assembled.len(), lines.len());
        for ((line, ours), theirs) in lines.iter().zip(encoded).zip(assembled) {
            assert_eq!(ours, theirs, "{line}");
        }
    }
}
