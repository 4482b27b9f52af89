//! Loads that another invocation's stores must reach are neither shared nor moved.

use super::*;
use crate::ir::Kind;

/// The loads that are left in place, in a shader that writes no buffer and so could otherwise share them all.
fn mutable_loads(words: &[u32]) -> usize {
    let function = emit(&shader(words, ExecutionModel::GLCompute, &[]).unwrap()).unwrap();
    function.insts.iter().filter(|inst| matches!(inst.kind, Kind::Load { memory: Memory::Mutable, .. })).count()
}

#[test]
fn the_source_of_a_copy_has_its_own_memory_operands() {
    let loads = |operands| {
        let body = format!("%copy = OpVariable %local Function\nOpCopyMemory %copy %mine {operands}\nOpReturn");
        mutable_loads(&assembly("%local = OpTypePointer Function %int", &body))
    };
    assert_eq!(["", "Aligned 4 Aligned 4", "Volatile None"].map(loads), [0; 3]);
    assert_eq!(["Volatile", "None Volatile", "Aligned 4 NonPrivatePointer"].map(loads), [1; 3]);
}

#[test]
fn a_coherent_member_counts_at_any_depth() {
    let loads = |decoration| {
        let declarations = format!(
            "OpDecorate %nested DescriptorSet 0\nOpDecorate %nested Binding 0\n{decoration}
            %inner = OpTypeStruct %int\n%outer = OpTypeStruct %inner
            %outer_pointer = OpTypePointer StorageBuffer %outer
            %nested = OpVariable %outer_pointer StorageBuffer"
        );
        mutable_loads(&assembly(&declarations, "%all = OpLoad %outer %nested\nOpReturn"))
    };
    assert_eq!(["", "OpMemberDecorate %inner 0 Coherent", "OpMemberDecorate %inner 0 Volatile"].map(loads), [0, 1, 1]);
}
