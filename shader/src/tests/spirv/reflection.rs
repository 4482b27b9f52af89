//! What the stages are told about a shader.

use super::*;

pub const FRAGMENT: &str = "#version 460
    layout(location = 1, component = 2) noperspective in vec2 uv;
    layout(location = 2) in Block { flat int id; sample float weights[2]; };
    layout(location = 7) in vec4 unread;
    layout(location = 0, index = 1) out vec2 colour;
    layout(binding = 0) uniform sampler2DArray image;
    void main() {
        if (gl_FrontFacing) discard;
        colour = texture(image, vec3(interpolateAtOffset(uv, uv), weights[id])).xy + dFdx(uv);
        colour += textureGatherOffsets(image, uv.xyx, ivec2[](ivec2(0), ivec2(1), ivec2(2), ivec2(3))).zw;
        gl_FragDepth = 0.5;
    }";

#[test]
fn a_fragment_shader_lists_what_it_uses() {
    let shader = shader(&glsl("frag", FRAGMENT), ExecutionModel::Fragment, &[]).unwrap();
    let found = shader.reflection();
    let inputs: Vec<_> =
        found.inputs.iter().map(|it| (it.slot.location, it.slot.component, it.interpolation)).collect();
    use Interpolation::*;
    assert_eq!(inputs, [(1, 2, NoPerspective), (1, 3, NoPerspective), (2, 0, Flat), (3, 0, Smooth), (4, 0, Smooth)]);
    assert_eq!(found.built_in_inputs, [BuiltIn::FrontFacing]);
    assert!(found.discards && found.needs_helpers && found.per_sample && found.depth_replacing);
    assert!(!found.writes_memory && !found.early_fragment_tests);

    let outputs = shader.emit(&Builder::new(), &Host, &Host).unwrap();
    let second = Slot { location: 0, component: 1 };
    assert!(outputs.get(second, 1).is_some() && outputs.get(second, 0).is_none());
}

#[test]
fn only_the_built_in_members_that_are_written_count() {
    let reflect = |main| {
        let words = glsl("vert", &format!("#version 460\nvoid main() {{ gl_Position = vec4(1); {main} }}"));
        shader(&words, ExecutionModel::Vertex, &[]).unwrap().reflection().clone()
    };
    let (plain, clipped) = (reflect(""), reflect("gl_ClipDistance[2] = 1;"));
    assert_eq!((plain.built_in_outputs, plain.clip_distances), (vec![BuiltIn::Position], 0));
    assert_eq!((clipped.clip_distances, clipped.cull_distances), (3, 0));
}

#[test]
fn a_workgroup_is_sized_by_specialisation() {
    let source = "#version 460
        layout(local_size_x_id = 0, local_size_y = 2) in;
        shared vec3 points[gl_WorkGroupSize.x];
        void main() { points[0] = vec3(0); barrier(); }";
    let words = glsl("comp", source);
    for (width, has_barriers) in [(4, false), (5, true)] {
        let shader = shader(&words, ExecutionModel::GLCompute, &[(0, width.into())]).unwrap();
        let found = shader.reflection();
        assert_eq!((found.workgroup_size, found.workgroup_bytes), ([width, 2, 1], 12 * width));
        assert_eq!((found.has_barriers, found.writes_memory), (has_barriers, false));
    }
}

#[test]
fn a_long_vector_of_doubles_takes_two_locations() {
    let source = "#version 460
        layout(location = 1) in dvec3 wide[2];
        void main() { gl_Position = vec4(wide[1], 1); }";
    let shader = shader(&glsl("vert", source), ExecutionModel::Vertex, &[]).unwrap();
    let words = |location| shader.reflection().inputs.iter().filter(|input| input.slot.location == location).count();
    assert_eq!([0, 1, 2, 3, 4, 5].map(words), [0, 4, 2, 4, 2, 0]);
}
