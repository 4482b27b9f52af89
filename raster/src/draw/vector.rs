//! Four numbers in one register, for the host's share of rasterisation. The compiler does not vectorise that code
//! well by itself. This uses only SSE2 or NEON, which every x86-64 or AArch64 processor has.

#[cfg(target_arch = "aarch64")]
pub use neon::Vector;
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub use portable::Vector;
#[cfg(target_arch = "x86_64")]
pub use sse2::Vector;

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! methods {
        ($($name:ident($($arg:ident: $type:ty),*) -> $result:ty = $body:expr;)+) => {
            impl Vector {
                $(#[inline(always)]
                pub fn $name($($arg: $type),*) -> $result {
                    // SAFETY: the processor has SSE2 or NEON, and any bits are a vector or four integers.
                    unsafe { $body }
                })+
            }
        };
    }

#[cfg(target_arch = "x86_64")]
mod sse2 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    #[derive(Clone, Copy)]
    pub struct Vector(__m128i);

    methods! {
        new(lanes: [i32; 4]) -> Self = transmute::<[i32; 4], Self>(lanes);
        lanes(self: Self) -> [i32; 4] = transmute::<Self, [i32; 4]>(self);
        add(self: Self, other: Self) -> Self = Self(_mm_add_epi32(self.0, other.0));
        sub(self: Self, other: Self) -> Self = Self(_mm_sub_epi32(self.0, other.0));
        mul_short(self: Self, other: Self) -> Self = Self(_mm_madd_epi16(self.0, other.and(Self::splat(0xffff)).0));
        xor(self: Self, other: Self) -> Self = Self(_mm_xor_si128(self.0, other.0));
        shift_left(self: Self, bits: u32) -> Self = Self(_mm_sll_epi32(self.0, _mm_cvtsi32_si128(bits as i32)));
        all_sign_bits(vectors: [Self; 4]) -> u32 = _mm_movemask_epi8(to_bytes(vectors)) as u32;
        or(self: Self, other: Self) -> Self = Self(_mm_or_si128(self.0, other.0));
        and(self: Self, other: Self) -> Self = Self(_mm_and_si128(self.0, other.0));
        min(self: Self, other: Self) -> Self = Self(pick(_mm_cmplt_epi32(self.0, other.0), self.0, other.0));
        max(self: Self, other: Self) -> Self = Self(pick(_mm_cmpgt_epi32(self.0, other.0), self.0, other.0));
        shift_right(self: Self, bits: u32) -> Self = Self(_mm_sra_epi32(self.0, _mm_cvtsi32_si128(bits as i32)));
        first_halves(self: Self, other: Self) -> Self = Self(_mm_unpacklo_epi64(self.0, other.0));
        sign_bits(self: Self) -> u32 = _mm_movemask_ps(_mm_castsi128_ps(self.0)) as u32;
        signs_by_lane(vectors: [Self; 4]) -> u32 = signs_by_lane(to_bytes(vectors));
    }

    /// Saturation keeps the signs. Each word has one vector's lanes as its bytes.
    #[inline]
    #[target_feature(enable = "sse2")]
    fn to_bytes([a, b, c, d]: [Vector; 4]) -> __m128i {
        _mm_packs_epi16(_mm_packs_epi32(a.0, b.0), _mm_packs_epi32(c.0, d.0))
    }

    #[inline]
    #[target_feature(enable = "sse2")]
    fn signs_by_lane(bytes: __m128i) -> u32 {
        let weights = _mm_setr_epi32(0x0101_0101, 0x0202_0202, 0x0404_0404, 0x0808_0808);
        let bits = _mm_and_si128(_mm_cmplt_epi8(bytes, _mm_setzero_si128()), weights);
        let halves = _mm_or_si128(bits, _mm_shuffle_epi32::<0b01_00_11_10>(bits));
        _mm_cvtsi128_si32(_mm_or_si128(halves, _mm_shuffle_epi32::<0b10_11_00_01>(halves))) as u32
    }

    #[inline]
    #[target_feature(enable = "sse2")]
    fn pick(mask: __m128i, yes: __m128i, no: __m128i) -> __m128i {
        _mm_or_si128(_mm_and_si128(mask, yes), _mm_andnot_si128(mask, no))
    }
}

#[cfg(target_arch = "aarch64")]
mod neon {
    use std::arch::aarch64::*;
    use std::mem::transmute;

    #[derive(Clone, Copy)]
    pub struct Vector(int32x4_t);

    methods! {
        new(lanes: [i32; 4]) -> Self = transmute::<[i32; 4], Self>(lanes);
        lanes(self: Self) -> [i32; 4] = transmute::<Self, [i32; 4]>(self);
        add(self: Self, other: Self) -> Self = Self(vaddq_s32(self.0, other.0));
        sub(self: Self, other: Self) -> Self = Self(vsubq_s32(self.0, other.0));
        mul_short(self: Self, other: Self) -> Self = Self(vmulq_s32(self.0, other.0));
        xor(self: Self, other: Self) -> Self = Self(veorq_s32(self.0, other.0));
        shift_left(self: Self, bits: u32) -> Self = Self(vshlq_s32(self.0, vdupq_n_s32(bits as i32)));
        all_sign_bits(vectors: [Self; 4]) -> u32 = vaddvq_u32(vshlq_u32(stacked::<4>(vectors), Self::new([0, 1, 2, 3]).0));
        or(self: Self, other: Self) -> Self = Self(vorrq_s32(self.0, other.0));
        and(self: Self, other: Self) -> Self = Self(vandq_s32(self.0, other.0));
        min(self: Self, other: Self) -> Self = Self(vminq_s32(self.0, other.0));
        max(self: Self, other: Self) -> Self = Self(vmaxq_s32(self.0, other.0));
        shift_right(self: Self, bits: u32) -> Self = Self(vshlq_s32(self.0, vdupq_n_s32(-(bits as i32))));
        first_halves(self: Self, other: Self) -> Self = Self(vcombine_s32(vget_low_s32(self.0), vget_low_s32(other.0)));
        sign_bits(self: Self) -> u32 = vaddvq_u32(vshlq_u32(signs(self), Self::new([0, 1, 2, 3]).0));
        signs_by_lane(vectors: [Self; 4]) -> u32 = vaddvq_u32(vshlq_u32(stacked::<1>(vectors), Self::new([0, 8, 16, 24]).0));
    }

    /// One in each negative lane.
    #[inline]
    #[target_feature(enable = "neon")]
    fn signs(vector: Vector) -> uint32x4_t {
        vshrq_n_u32::<31>(vreinterpretq_u32_s32(vector.0))
    }

    /// In each lane, the signs of the vectors, so many bits apart.
    #[inline]
    #[target_feature(enable = "neon")]
    fn stacked<const APART: i32>([a, b, c, d]: [Vector; 4]) -> uint32x4_t {
        vsliq_n_u32::<APART>(signs(a), vsliq_n_u32::<APART>(signs(b), vsliq_n_u32::<APART>(signs(c), signs(d))))
    }
}

#[cfg(any(test, not(any(target_arch = "x86_64", target_arch = "aarch64"))))]
mod portable {
    #[derive(Clone, Copy)]
    pub struct Vector([i32; 4]);

    impl Vector {
        pub fn new(lanes: [i32; 4]) -> Self {
            Self(lanes)
        }

        pub fn lanes(self) -> [i32; 4] {
            self.0
        }

        pub fn add(self, other: Self) -> Self {
            self.zip(other, i32::wrapping_add)
        }

        pub fn sub(self, other: Self) -> Self {
            self.zip(other, i32::wrapping_sub)
        }

        /// For lanes that fit 16 bits.
        pub fn mul_short(self, other: Self) -> Self {
            self.zip(other, i32::wrapping_mul)
        }

        pub fn xor(self, other: Self) -> Self {
            self.zip(other, |a, b| a ^ b)
        }

        pub fn shift_left(self, bits: u32) -> Self {
            Self(self.0.map(|lane| lane << bits))
        }

        /// Four bits for each vector.
        pub fn all_sign_bits(vectors: [Self; 4]) -> u32 {
            (0..4).map(|index| vectors[index].sign_bits() << (4 * index)).sum()
        }

        pub fn or(self, other: Self) -> Self {
            self.zip(other, |a, b| a | b)
        }

        pub fn and(self, other: Self) -> Self {
            self.zip(other, |a, b| a & b)
        }

        pub fn min(self, other: Self) -> Self {
            self.zip(other, i32::min)
        }

        pub fn max(self, other: Self) -> Self {
            self.zip(other, i32::max)
        }

        pub fn shift_right(self, bits: u32) -> Self {
            Self(self.0.map(|lane| lane >> bits))
        }

        /// The first two lanes of each.
        pub fn first_halves(self, other: Self) -> Self {
            Self([self.0[0], self.0[1], other.0[0], other.0[1]])
        }

        pub fn sign_bits(self) -> u32 {
            (0..4).map(|lane| u32::from(self.0[lane] < 0) << lane).sum()
        }

        /// A byte for each lane, with a bit for each vector.
        pub fn signs_by_lane(vectors: [Self; 4]) -> u32 {
            (0..16).map(|at| u32::from(vectors[at % 4].0[at / 4] < 0) << (at / 4 * 8 + at % 4)).sum()
        }

        fn zip(self, other: Self, f: impl Fn(i32, i32) -> i32) -> Self {
            Self(std::array::from_fn(|lane| f(self.0[lane], other.0[lane])))
        }
    }
}

/// Four floats in one register.
#[derive(Clone, Copy)]
pub struct Floats(pub [f32; 4]);

macro_rules! float_operators {
    ($($name:ident $method:ident $sse:ident),+) => {$(
        impl std::ops::$name for Floats {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                #[cfg(target_arch = "x86_64")]
                // SAFETY: the processor has SSE, and any bits are a vector or four floats.
                return unsafe {
                    use std::arch::x86_64::{__m128, $sse};
                    let [a, b] = std::mem::transmute::<[[f32; 4]; 2], [__m128; 2]>([self.0, other.0]);
                    Self(std::mem::transmute::<__m128, [f32; 4]>($sse(a, b)))
                };
                #[cfg(not(target_arch = "x86_64"))]
                Self(std::array::from_fn(|lane| self.0[lane].$method(other.0[lane])))
            }
        }
    )+};
}

float_operators!(Add add _mm_add_ps, Sub sub _mm_sub_ps, Mul mul _mm_mul_ps);

impl Vector {
    #[inline(always)]
    pub fn splat(lane: i32) -> Self {
        Self::new([lane; 4])
    }

    /// One lane in all.
    #[inline(always)]
    pub fn spread(self, lane: usize) -> Self {
        Self::splat(self.lanes()[lane])
    }
}

#[test]
fn both_forms_agree() {
    macro_rules! results {
        ($vector:ty) => {{
            let (a, b) = (<$vector>::new([-300, 7, i32::MAX, 0]), <$vector>::new([5, -9, 1, i32::MIN]));
            let all = [a.add(b), a.or(b), a.and(b), a.min(b), a.max(b), a.shift_right(8), a.first_halves(b)];
            let short = <$vector>::new([-32768, 32767, -3, 0]).mul_short(<$vector>::new([32767, -32767, -5, 9]));
            (
                all.map(|vector| (vector.lanes(), vector.sign_bits())),
                [a.sub(b), a.xor(b), a.shift_left(3), short].map(|vector| vector.lanes()),
                <$vector>::all_sign_bits([a, b, a.add(b), a.or(b)]),
                <$vector>::signs_by_lane([a, b, a.add(b), a.or(b)]),
            )
        }};
    }
    assert_eq!(results!(Vector), results!(portable::Vector));
}
