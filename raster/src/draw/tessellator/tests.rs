use std::collections::{BTreeSet, HashSet};

use super::*;
use crate::testing::noise;

/// Patterns of every spacing, with seeded levels that are often whole, one or out of range.
fn patterns(domain: Domain, point_mode: bool) -> impl Iterator<Item = (Levels, Pattern)> {
    let mut next = noise(9);
    [Spacing::Equal, Spacing::FractionalEven, Spacing::FractionalOdd].repeat(60).into_iter().map(move |spacing| {
        let reach = [1.0, 3.0, 9.0, 70.0][next() as usize % 4];
        let mut level = || match (next() % 999 + 1) as f32 / 999.0 * reach {
            level if next().is_multiple_of(3) => level.ceil(),
            level => level,
        };
        let given = [(); 6].map(|()| level());
        let mode = Mode { domain, spacing, point_mode, positive_area: next().is_multiple_of(2) };
        let (levels, mut pattern) = (Levels::new(mode, given).unwrap(), Pattern::default());
        pattern.generate(&levels);
        (levels, pattern)
    })
}

#[test]
fn the_count_of_primitives_is_known_in_advance() {
    for domain in [Domain::Triangles, Domain::Quads, Domain::Isolines] {
        for (levels, pattern) in patterns(domain, false).chain(patterns(domain, true)) {
            assert_eq!(pattern.corners.len(), levels.primitives() as usize * levels.mode.corners(), "{levels:?}");
        }
    }
}

#[test]
fn triangles_cover_the_domain_once_with_one_winding() {
    for (domain, doubled_area) in [(Domain::Triangles, 1.0), (Domain::Quads, 2.0)] {
        for (levels, Pattern { points, corners }) in patterns(domain, false) {
            let (mut total, mut edges) = (0.0, HashSet::new());
            let is_ring_on_corners = levels.inner[0].positions()[1] == 0;
            for &[a, b, c] in corners.as_chunks().0 {
                let [p, q, r] = [a, b, c].map(|corner| points[corner as usize].map(f64::from));
                let area = (q[0] - p[0]) * (r[1] - p[1]) - (r[0] - p[0]) * (q[1] - p[1]);
                assert!(
                    if area == 0.0 { is_ring_on_corners } else { (area > 0.0) == levels.mode.positive_area },
                    "{levels:?}"
                );
                total += area.abs();
                assert!([(a, b), (b, c), (c, a)].into_iter().all(|edge| edges.insert(edge)), "{levels:?}");
            }
            assert_eq!(total, doubled_area, "{levels:?}");
            let open = edges.iter().filter(|&&(from, to)| !edges.contains(&(to, from))).count();
            assert_eq!(open as u32, levels.outer.iter().map(|edge| edge.segments).sum(), "{levels:?}");
        }
    }
}

#[test]
fn an_outer_edge_depends_only_on_its_level_and_is_symmetric() {
    for (domain, edges) in [(Domain::Triangles, &[(0, 1), (1, 2), (2, 0)][..]), (Domain::Quads, &[(0, 1), (1, 0)])] {
        for (levels, pattern) in patterns(domain, true) {
            for (edge, &(zero, along)) in levels.outer.into_iter().zip(edges) {
                let on_edge = || pattern.points.iter().filter(|point| point[zero] == 0.0).map(|point| point[along]);
                let found: BTreeSet<u32> = on_edge().map(f32::to_bits).collect();
                assert_eq!(found, on_edge().map(|at| (1.0 - at).to_bits()).collect(), "{levels:?}");
                let positions = edge.positions().map(|at| (at as f32 / levels::ONE as f32).to_bits());
                assert_eq!(found, positions.into_iter().collect(), "{levels:?}");
                assert_eq!(found.len() as u32, edge.segments + 1);
            }
        }
    }
}

#[test]
fn inner_levels_of_one_with_odd_spacing_give_no_interior_point() {
    for (domain, axes) in [(Domain::Triangles, 3), (Domain::Quads, 2)] {
        let mode = Mode { domain, spacing: Spacing::FractionalOdd, point_mode: false, positive_area: true };
        let mut pattern = Pattern::default();
        pattern.generate(&Levels::new(mode, [4.5, 1.0, 7.0, 2.0, 1.0, 1.0]).unwrap());
        assert!(
            pattern.points.iter().all(|point| point[..axes].iter().any(|&at| at == 0.0 || at == 1.0)),
            "{domain:?}"
        );
    }
}

#[test]
fn only_the_outer_levels_of_its_domain_discard_a_patch() {
    let mode = Mode { domain: Domain::Triangles, spacing: Spacing::Equal, point_mode: false, positive_area: true };
    for bad in [0.0, -1.0, f32::NAN] {
        let count = |index: usize| Levels::new(mode, std::array::from_fn(|at| if at == index { bad } else { 1.0 }));
        let counts = [0, 1, 2, 3, 4, 5].map(|index| count(index).map(|levels| levels.primitives()));
        assert_eq!(counts, [None, None, None, Some(1), Some(1), Some(1)]);
    }
}
