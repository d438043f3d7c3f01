//go:build !purego

// The vector twins of kernel.go: four strikes at a time, with AX as the index and CX as the count.

#include "go_asm.h"
#include "textflag.h"

#define CONSTANT(name, value) \
	DATA name<>+0(SB)/8, value; DATA name<>+8(SB)/8, value; \
	DATA name<>+16(SB)/8, value; DATA name<>+24(SB)/8, value; \
	GLOBL name<>(SB), RODATA|NOPTR, $32

CONSTANT(one, $1.0)
CONSTANT(minusHalf, $-0.5)
CONSTANT(tiny, $1e-30)
CONSTANT(ln2, $0.6931471805599453)
CONSTANT(perLn2, $1.4426950408889634)
CONSTANT(over24, $0.041666666666666664)
CONSTANT(over1920, $0.0005208333333333333)
CONSTANT(magnitude, $0x7fffffffffffffff)
CONSTANT(exponent, $0x7ff0000000000000)
CONSTANT(oneAndHalfBits, $0x3ff8000000000000)
CONSTANT(rounder, $6755399441055744.0)           // 1.5 2^52: adding it leaves an integer in the low bits
CONSTANT(biasedRounder, $6755399441056767.0)     // the same plus the exponent's bias of 1023

// 2/n for odd n: the series of 2 atanh(s)/s in s^2.
CONSTANT(atanh1, $2.0)
CONSTANT(atanh3, $0.6666666666666666)
CONSTANT(atanh5, $0.4)
CONSTANT(atanh7, $0.2857142857142857)
CONSTANT(atanh9, $0.2222222222222222)
CONSTANT(atanh11, $0.18181818181818182)
CONSTANT(atanh13, $0.15384615384615385)
CONSTANT(atanh15, $0.13333333333333333)
CONSTANT(atanh17, $0.11764705882352941)
CONSTANT(atanh19, $0.10526315789473684)

// 1/n!
CONSTANT(exp2, $0.5)
CONSTANT(exp3, $0.16666666666666666)
CONSTANT(exp5, $0.008333333333333333)
CONSTANT(exp6, $0.001388888888888889)
CONSTANT(exp7, $0.0001984126984126984)
CONSTANT(exp8, $2.48015873015873e-05)
CONSTANT(exp9, $2.7557319223985893e-06)
CONSTANT(exp10, $2.755731922398589e-07)
CONSTANT(exp11, $2.505210838544172e-08)
CONSTANT(exp12, $2.08767569878681e-09)

// LOAD and STORE move the current four values of the slice at this offset from DI.
#define LOAD(slice, to) MOVQ slice(DI), DX; VMOVUPD (DX)(AX*8), to
#define STORE(from, slice) MOVQ slice(DI), DX; VMOVUPD from, (DX)(AX*8)

// LINE sets to = c0 + c1 x.
#define LINE(c0, c1, x, to) VMOVUPD c1<>(SB), to; VFMADD213PD c0<>(SB), x, to

// LOG_RATIO sets Y0 = ln(Y0/Y1), given Y2 = Y0 - Y1 free of rounding, and clobbers Y1 to Y6.
// The difference of the bit patterns gives the power of two, 2^n, that brings the ratio within 1.5
// of 1; the rest is 2 atanh(s) with s = (Y0 - 2^n Y1)/(Y0 + 2^n Y1). With n = 0 no digit is lost near 1.
#define LOG_RATIO \
	VPSUBQ Y1, Y0, Y3; VPADDQ oneAndHalfBits<>(SB), Y3, Y3; VPAND exponent<>(SB), Y3, Y3; /* 2^n */ \
	VMULPD Y3, Y1, Y4; VSUBPD Y4, Y1, Y1; VADDPD Y1, Y2, Y2; VADDPD Y4, Y0, Y0; \
	VDIVPD Y0, Y2, Y0; /* s */ \
	VPSRLQ $52, Y3, Y3; VPOR rounder<>(SB), Y3, Y3; VSUBPD biasedRounder<>(SB), Y3, Y3; \
	VMULPD ln2<>(SB), Y3, Y6; \
	VMULPD Y0, Y0, Y1; VMULPD Y1, Y1, Y2; \
	LINE(atanh1, atanh3, Y1, Y3); LINE(atanh5, atanh7, Y1, Y4); VFMADD231PD Y4, Y2, Y3; \
	LINE(atanh9, atanh11, Y1, Y4); LINE(atanh13, atanh15, Y1, Y5); VFMADD231PD Y5, Y2, Y4; \
	LINE(atanh17, atanh19, Y1, Y5); VMULPD Y2, Y2, Y2; \
	VFMADD231PD Y5, Y2, Y4; VFMADD231PD Y4, Y2, Y3; \
	VFMADD213PD Y6, Y3, Y0

// EXP sets Y0 = exp(Y0) for |Y0| < 700, and clobbers Y1 to Y6.
#define EXP \
	LINE(rounder, perLn2, Y0, Y6); VSUBPD rounder<>(SB), Y6, Y1; VFNMADD231PD ln2<>(SB), Y1, Y0; \
	VPSLLQ $52, Y6, Y6; \
	VMULPD Y0, Y0, Y1; VMULPD Y1, Y1, Y2; \
	LINE(exp8, exp9, Y0, Y3); LINE(exp10, exp11, Y0, Y4); VFMADD231PD Y4, Y1, Y3; VFMADD231PD exp12<>(SB), Y2, Y3; \
	LINE(over24, exp5, Y0, Y4); LINE(exp6, exp7, Y0, Y5); VFMADD231PD Y5, Y1, Y4; VFMADD231PD Y3, Y2, Y4; \
	LINE(exp2, exp3, Y0, Y3); VADDPD one<>(SB), Y0, Y0; VFMADD231PD Y3, Y1, Y0; VFMADD231PD Y4, Y2, Y0; \
	VPADDQ Y6, Y0, Y0

// SERIES sets to = P(y), given y2 = y^2.
#define SERIES(y2, to) LINE(over24, over1920, y2, to); VFMADD213PD one<>(SB), y2, to

// SUM4 sets a to the sums of a, b, c and d, and clobbers the others.
#define SUM4(a, b, c, d) \
	VHADDPD b, a, a; VHADDPD d, c, c; VPERM2F128 $0x21, c, a, b; VBLENDPD $12, c, a, a; VADDPD b, a, a

// func haganStrikesAVX2(h *haganLoop)
TEXT ·haganStrikesAVX2(SB), NOSPLIT, $0-8
	MOVQ         h+0(FP), DI
	MOVQ         haganLoop_offset+8(DI), CX
	VBROADCASTSD haganLoop_forward(DI), Y15
	VBROADCASTSD haganLoop_b(DI), Y14
	VBROADCASTSD haganLoop_forwardM(DI), Y13
	VMULPD       minusHalf<>(SB), Y14, Y12
	XORQ         AX, AX
	JMP          test

loop:
	LOAD(haganLoop_offset, Y2)
	VADDPD  Y2, Y15, Y1   // strike
	VMULPD  Y1, Y15, Y8
	VSQRTPD Y8, Y8        // sqrt(F K)
	VXORPD  Y0, Y0, Y0
	VSUBPD  Y2, Y0, Y2
	VMOVAPD Y15, Y0
	LOG_RATIO
	VMOVAPD Y0, Y9        // l
	VMULPD  Y12, Y0, Y0
	EXP
	VMULPD  Y13, Y0, Y0   // M
	VMULPD  Y9, Y0, Y1
	STORE(Y1, haganLoop_distance)
	VMULPD  Y9, Y9, Y1
	SERIES(Y1, Y2)        // P(l)
	VMULPD  Y14, Y9, Y1
	VMULPD  Y1, Y1, Y1
	SERIES(Y1, Y3)        // P(b l)
	VMULPD  Y3, Y0, Y0
	VMOVUPD one<>(SB), Y1
	VDIVPD  Y0, Y1, Y0    // 1/(M P(b l))
	VMULPD  Y0, Y3, Y3
	STORE(Y3, haganLoop_tilt)
	VMULPD  Y3, Y3, Y3
	STORE(Y3, haganLoop_bend)
	VMULPD  Y8, Y2, Y2
	VMULPD  Y0, Y2, Y2
	STORE(Y2, haganLoop_mean)
	ADDQ    $4, AX

test:
	CMPQ AX, CX
	JLT  loop
	VZEROUPPER
	RET

// func haganVolsAVX2(h *haganLoop) float64
TEXT ·haganVolsAVX2(SB), NOSPLIT, $0-16
	MOVQ         h+0(FP), DI
	MOVQ         haganLoop_offset+8(DI), CX
	VBROADCASTSD haganLoop_zScale(DI), Y15
	VBROADCASTSD haganLoop_rho(DI), Y14
	VBROADCASTSD haganLoop_rhoBar2(DI), Y13
	VXORPD       Y12, Y12, Y12              // the sum of squares
	XORQ         AX, AX
	JMP          test

loop:
	LOAD(haganLoop_distance, Y8)
	VMULPD       Y15, Y8, Y8                  // z
	VSUBPD       Y14, Y8, Y9
	VFMADD213PD  Y13, Y9, Y9
	VSQRTPD      Y9, Y9                       // D
	VANDPD       magnitude<>(SB), Y8, Y7
	VMAXPD       tiny<>(SB), Y7, Y7           // |z|
	VADDPD       one<>(SB), Y9, Y10
	VADDPD       Y7, Y10, Y0
	VSUBPD       Y7, Y10, Y1
	VADDPD       Y7, Y7, Y2
	VFNMADD231PD Y14, Y8, Y10                 // G = D + 1 - rho z
	VMULPD       Y9, Y10, Y9                  // D G
	LOG_RATIO                                 // |x|
	VMULPD       Y9, Y0, Y0
	VDIVPD       Y0, Y7, Y0                   // z/(x D G)
	VBROADCASTSD haganLoop_factor(DI), Y2
	LOAD(haganLoop_tilt, Y1)
	VBROADCASTSD haganLoop_factor+8(DI), Y3
	VFMADD231PD  Y3, Y1, Y2
	LOAD(haganLoop_bend, Y1)
	VBROADCASTSD haganLoop_factor+16(DI), Y3
	VFMADD231PD  Y3, Y1, Y2                   // the time factor
	LOAD(haganLoop_mean, Y1)
	VBROADCASTSD haganLoop_alpha(DI), Y3
	VMULPD       Y3, Y1, Y1
	VMULPD       Y9, Y1, Y1
	VMULPD       Y0, Y1, Y1
	STORE(Y1, haganLoop_byFactor)
	VMULPD       Y2, Y1, Y1
	STORE(Y1, haganLoop_vol)
	VMULPD       Y1, Y0, Y0                   // vol z/(x D G)
	VFNMADD213PD Y1, Y0, Y10
	STORE(Y10, haganLoop_byLogZ)
	VXORPD       Y2, Y2, Y2
	VFNMADD231PD Y8, Y0, Y2
	STORE(Y2, haganLoop_byRho)
	LOAD(haganLoop_market, Y2)
	VSUBPD       Y2, Y1, Y1
	STORE(Y1, haganLoop_residual)
	LOAD(haganLoop_weight, Y2)
	VMULPD       Y1, Y2, Y2
	VFMADD231PD  Y1, Y2, Y12
	ADDQ         $4, AX

test:
	CMPQ         AX, CX
	JLT          loop
	VEXTRACTF128 $1, Y12, X0
	VADDPD       X0, X12, X0
	VHADDPD      X0, X0, X0
	VMOVSD       X0, ret+8(FP)
	VZEROUPPER
	RET

// func haganColumnAVX2(h *haganLoop, d *direction, column []float64)
TEXT ·haganColumnAVX2(SB), NOSPLIT, $0-40
	MOVQ         h+0(FP), DI
	MOVQ         d+8(FP), SI
	MOVQ         column_base+16(FP), BX
	MOVQ         haganLoop_offset+8(DI), CX
	VBROADCASTSD direction_logAlpha(SI), Y8
	VBROADCASTSD direction_logZ(SI), Y9
	VBROADCASTSD direction_rho(SI), Y10
	VBROADCASTSD direction_factor(SI), Y11
	VBROADCASTSD direction_factor+8(SI), Y12
	VBROADCASTSD direction_factor+16(SI), Y13
	XORQ         AX, AX
	JMP          test

loop:
	LOAD(haganLoop_tilt, Y0)
	VFMADD213PD Y11, Y12, Y0
	LOAD(haganLoop_bend, Y1)
	VFMADD231PD Y13, Y1, Y0
	LOAD(haganLoop_vol, Y2)
	VMULPD      Y8, Y2, Y2
	LOAD(haganLoop_byLogZ, Y1)
	VFMADD231PD Y9, Y1, Y2
	LOAD(haganLoop_byRho, Y1)
	VFMADD231PD Y10, Y1, Y2
	LOAD(haganLoop_byFactor, Y1)
	VFMADD231PD Y0, Y1, Y2
	VMOVUPD     Y2, (BX)(AX*8)
	ADDQ        $4, AX

test:
	CMPQ AX, CX
	JLT  loop
	VZEROUPPER
	RET

// COLUMNS points R8, R9 and R10 at the first three columns of the design at DI.
#define COLUMNS MOVQ design_column(DI), R8; MOVQ design_column+24(DI), R9; MOVQ design_column+48(DI), R10

// func momentsAVX2(d *design, weight, residual []float64, m *moments)
// With columns a, b and c, and residual r: Y0-3 sum aa, ab, ac, ar; Y4-6 bb, bc, br; Y7-8 cc, cr; Y9 rr.
TEXT ·momentsAVX2(SB), NOSPLIT, $0-64
	MOVQ d+0(FP), DI
	COLUMNS
	MOVQ weight_base+8(FP), SI
	MOVQ weight_len+16(FP), CX
	MOVQ residual_base+32(FP), BX
	VXORPD Y0, Y0, Y0; VXORPD Y1, Y1, Y1; VXORPD Y2, Y2, Y2; VXORPD Y3, Y3, Y3; VXORPD Y4, Y4, Y4
	VXORPD Y5, Y5, Y5; VXORPD Y6, Y6, Y6; VXORPD Y7, Y7, Y7; VXORPD Y8, Y8, Y8; VXORPD Y9, Y9, Y9
	XORQ AX, AX
	JMP  test

loop:
	VMOVUPD     (SI)(AX*8), Y10
	VMOVUPD     (R8)(AX*8), Y11
	VMOVUPD     (R9)(AX*8), Y12
	VMOVUPD     (R10)(AX*8), Y13
	VMOVUPD     (BX)(AX*8), Y14
	VMULPD      Y10, Y11, Y15
	VFMADD231PD Y15, Y11, Y0
	VFMADD231PD Y15, Y12, Y1
	VFMADD231PD Y15, Y13, Y2
	VFMADD231PD Y15, Y14, Y3
	VMULPD      Y10, Y12, Y15
	VFMADD231PD Y15, Y12, Y4
	VFMADD231PD Y15, Y13, Y5
	VFMADD231PD Y15, Y14, Y6
	VMULPD      Y10, Y13, Y15
	VFMADD231PD Y15, Y13, Y7
	VFMADD231PD Y15, Y14, Y8
	VMULPD      Y10, Y14, Y15
	VFMADD231PD Y15, Y14, Y9
	ADDQ        $4, AX

test:
	CMPQ    AX, CX
	JLT     loop
	MOVQ    m+56(FP), DI
	VMOVAPD Y1, Y10; VMOVAPD Y2, Y11; VMOVAPD Y5, Y12; VMOVAPD Y3, Y13; VMOVAPD Y6, Y14; VMOVAPD Y8, Y15
	SUM4(Y0, Y1, Y2, Y13)
	SUM4(Y10, Y4, Y5, Y14)
	SUM4(Y11, Y12, Y7, Y15)
	SUM4(Y3, Y6, Y8, Y9)
	VMOVUPD Y0, moments_gram(DI)
	VMOVUPD Y10, moments_gram+32(DI)
	VMOVUPD Y11, moments_gram+64(DI)
	VMOVUPD Y3, moments_gradient(DI)
	VPERMPD $3, Y3, Y3
	VMOVSD  X3, moments_squares(DI)
	VZEROUPPER
	RET

// func projectAVX2(d *design, p *projection, residual, left, variance []float64)
TEXT ·projectAVX2(SB), NOSPLIT, $0-88
	MOVQ         d+0(FP), DI
	COLUMNS
	MOVQ         p+8(FP), DI
	VBROADCASTSD projection_inverse(DI), Y7
	VBROADCASTSD projection_inverse+8(DI), Y8
	VBROADCASTSD projection_inverse+16(DI), Y9
	VBROADCASTSD projection_inverse+40(DI), Y10
	VBROADCASTSD projection_inverse+48(DI), Y11
	VBROADCASTSD projection_inverse+80(DI), Y12
	VADDPD       Y8, Y8, Y8                     // each term off the diagonal occurs twice
	VADDPD       Y9, Y9, Y9
	VADDPD       Y11, Y11, Y11
	VBROADCASTSD projection_step(DI), Y13
	VBROADCASTSD projection_step+8(DI), Y14
	VBROADCASTSD projection_step+16(DI), Y15
	MOVQ         residual_base+16(FP), SI
	MOVQ         residual_len+24(FP), CX
	MOVQ         left_base+40(FP), BX
	MOVQ         variance_base+64(FP), DX
	XORQ         AX, AX
	JMP          test

loop:
	VMOVUPD      (R8)(AX*8), Y0
	VMOVUPD      (R9)(AX*8), Y1
	VMOVUPD      (R10)(AX*8), Y2
	VMOVUPD      (SI)(AX*8), Y3
	VFNMADD231PD Y13, Y0, Y3
	VFNMADD231PD Y14, Y1, Y3
	VFNMADD231PD Y15, Y2, Y3
	VMOVUPD      Y3, (BX)(AX*8)
	VMULPD       Y7, Y0, Y3
	VFMADD231PD  Y8, Y1, Y3
	VFMADD231PD  Y9, Y2, Y3
	VMULPD       Y10, Y1, Y4
	VFMADD231PD  Y11, Y2, Y4
	VMULPD       Y12, Y2, Y5
	VMULPD       Y2, Y5, Y5
	VFMADD231PD  Y1, Y4, Y5
	VFMADD231PD  Y0, Y3, Y5
	VMOVUPD      Y5, (DX)(AX*8)
	ADDQ         $4, AX

test:
	CMPQ AX, CX
	JLT  loop
	VZEROUPPER
	RET
