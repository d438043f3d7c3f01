//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Each kernel does what its twin in portable.go does, in the same order. DI is the destination, and
// AX, BX and CX are the operands. A step handles the eight lanes at byte offset o.

#define EACH(step) step(0); step(32); step(64); step(96); step(128); step(160); step(192); step(224)

#define AFFINE(o) VMULPS o(AX), Y14, Y0; VADDPS Y13, Y0, Y0; VMOVUPS Y0, o(DI)

TEXT ·affineAVX2(SB), NOSPLIT, $0-24
	MOVQ         dst+0(FP), DI
	MOVQ         a+8(FP), AX
	VBROADCASTSS scale+16(FP), Y14
	VBROADCASTSS offset+20(FP), Y13
	EACH(AFFINE)
	VZEROUPPER
	RET

#define ADDSCALED(o) VMULPS o(BX), Y14, Y0; VADDPS o(AX), Y0, Y0; VMOVUPS Y0, o(DI)

TEXT ·addScaledAVX2(SB), NOSPLIT, $0-28
	MOVQ         dst+0(FP), DI
	MOVQ         a+8(FP), AX
	MOVQ         b+16(FP), BX
	VBROADCASTSS scale+24(FP), Y14
	EACH(ADDSCALED)
	VZEROUPPER
	RET

#define MULADD(o) VMOVUPS o(AX), Y0; VMULPS o(BX), Y0, Y0; VADDPS o(CX), Y0, Y0; VMOVUPS Y0, o(DI)

TEXT ·mulAddAVX2(SB), NOSPLIT, $0-32
	MOVQ dst+0(FP), DI
	MOVQ a+8(FP), AX
	MOVQ b+16(FP), BX
	MOVQ c+24(FP), CX
	EACH(MULADD)
	VZEROUPPER
	RET

#define PRODUCT(o) VMOVUPS o(AX), Y0; VMULPS o(BX), Y0, Y0; VMULPS Y14, Y0, Y0; VMINPS Y13, Y0, Y0; VMOVUPS Y0, o(DI)

TEXT ·productAVX2(SB), NOSPLIT, $0-32
	MOVQ         dst+0(FP), DI
	MOVQ         a+8(FP), AX
	MOVQ         b+16(FP), BX
	VBROADCASTSS scale+24(FP), Y14
	VBROADCASTSS limit+28(FP), Y13
	EACH(PRODUCT)
	VZEROUPPER
	RET

#define QUOTIENT(o) VMULPS o(BX), Y14, Y1; VADDPS Y13, Y1, Y1; VMOVUPS o(AX), Y0; VDIVPS Y1, Y0, Y0; VMOVUPS Y0, o(DI)

TEXT ·quotientAVX2(SB), NOSPLIT, $0-32
	MOVQ         dst+0(FP), DI
	MOVQ         a+8(FP), AX
	MOVQ         b+16(FP), BX
	VBROADCASTSS scale+24(FP), Y14
	VBROADCASTSS offset+28(FP), Y13
	EACH(QUOTIENT)
	VZEROUPPER
	RET

#define CLAMP(o) VMOVUPS o(AX), Y0; VMAXPS Y14, Y0, Y0; VMINPS Y13, Y0, Y0; VMOVUPS Y0, o(DI)

TEXT ·clampAVX2(SB), NOSPLIT, $0-24
	MOVQ         dst+0(FP), DI
	MOVQ         a+8(FP), AX
	VBROADCASTSS low+16(FP), Y14
	VBROADCASTSS high+20(FP), Y13
	EACH(CLAMP)
	VZEROUPPER
	RET

#define LESS_THAN $1
#define WHERE(o) VCMPPS LESS_THAN, o(BX), Y14, Y0; VANDPS o(AX), Y0, Y0; VMOVUPS Y0, o(DI)

TEXT ·wherePositiveAVX2(SB), NOSPLIT, $0-24
	MOVQ   dst+0(FP), DI
	MOVQ   a+8(FP), AX
	MOVQ   test+16(FP), BX
	VXORPS Y14, Y14, Y14
	EACH(WHERE)
	VZEROUPPER
	RET

#define SQRT(o) VMOVUPS o(AX), Y0; VMAXPS Y14, Y0, Y0; VSQRTPS Y0, Y0; VMOVUPS Y0, o(DI)

TEXT ·sqrtAVX2(SB), NOSPLIT, $0-16
	MOVQ   dst+0(FP), DI
	MOVQ   a+8(FP), AX
	VXORPS Y14, Y14, Y14
	EACH(SQRT)
	VZEROUPPER
	RET

// HORNER sets Y2 to Y2*x + c.
#define HORNER(x, c) VMULPS x, Y2, Y2; VADDPS c, Y2, Y2

#define EXP(o) \
	VMOVUPS o(AX), Y0; VMAXPS Y3, Y0, Y0; VMINPS Y4, Y0, Y0        \
	VMULPS Y5, Y0, Y1; VADDPS Y6, Y1, Y1; VSUBPS Y6, Y1, Y2        \
	VMULPS Y7, Y2, Y15; VSUBPS Y15, Y0, Y0                         \
	VMULPS Y8, Y2, Y15; VSUBPS Y15, Y0, Y0                         \
	VMOVAPS Y9, Y2; HORNER(Y0, Y10); HORNER(Y0, Y11); HORNER(Y0, Y12) \
	HORNER(Y0, Y13); HORNER(Y0, Y14); HORNER(Y0, Y14)              \
	VPSLLD $const_mantissaBits, Y1, Y1; VPADDD Y1, Y2, Y2; VMOVUPS Y2, o(DI)

TEXT ·expAVX2(SB), NOSPLIT, $0-16
	MOVQ         dst+0(FP), DI
	MOVQ         a+8(FP), AX
	LEAQ         ·expConstants(SB), BX
	VBROADCASTSS 0(BX), Y3
	VBROADCASTSS 4(BX), Y4
	VBROADCASTSS 8(BX), Y5
	VBROADCASTSS 12(BX), Y6
	VBROADCASTSS 16(BX), Y7
	VBROADCASTSS 20(BX), Y8
	VBROADCASTSS 24(BX), Y9
	VBROADCASTSS 28(BX), Y10
	VBROADCASTSS 32(BX), Y11
	VBROADCASTSS 36(BX), Y12
	VBROADCASTSS 40(BX), Y13
	VBROADCASTSS 44(BX), Y14
	EACH(EXP)
	VZEROUPPER
	RET

#define LOG(o) \
	VMOVUPS o(AX), Y0; VPSLLD $1, Y0, Y0; VPSRLD $1, Y0, Y0           \
	VPSUBD Y8, Y0, Y1; VPSRAD $const_mantissaBits, Y1, Y1             \
	VPSLLD $const_mantissaBits, Y1, Y2; VPSUBD Y2, Y0, Y0             \
	VADDPS Y9, Y0, Y2; VSUBPS Y9, Y0, Y0; VDIVPS Y2, Y0, Y0           \
	VMULPS Y0, Y0, Y3                                                 \
	VMOVAPS Y11, Y2; HORNER(Y3, Y12); HORNER(Y3, Y13); HORNER(Y3, Y14) \
	VCVTDQ2PS Y1, Y1; VMULPS Y10, Y1, Y1; HORNER(Y0, Y1); VMOVUPS Y2, o(DI)

TEXT ·logAVX2(SB), NOSPLIT, $0-16
	MOVQ         dst+0(FP), DI
	MOVQ         a+8(FP), AX
	LEAQ         ·logConstants(SB), BX
	VBROADCASTSS 0(BX), Y8
	VBROADCASTSS 4(BX), Y9
	VBROADCASTSS 8(BX), Y10
	VBROADCASTSS 12(BX), Y11
	VBROADCASTSS 16(BX), Y12
	VBROADCASTSS 20(BX), Y13
	VBROADCASTSS 24(BX), Y14
	EACH(LOG)
	VZEROUPPER
	RET

// A sum is kept in Y0 to Y7. LOCATE points r at the block of the instruction at SI.
#define SUMS(step) step(0, Y0); step(32, Y1); step(64, Y2); step(96, Y3); step(128, Y4); step(160, Y5); step(192, Y6); step(224, Y7)
#define CLEAR(o, y) VXORPS y, y, y
#define TERM(o, y) VMULPS o(AX), Y14, Y8; VADDPS Y8, y, y
#define STORE(o, y) VMOVUPS y, o(DI)
#define LOCATE(r) MOVL instruction_block(SI), r; IMULQ $(4*const_Width), r; ADDQ BX, r

TEXT ·runAVX2(SB), NOSPLIT, $0-48
	MOVQ  blocks_base+0(FP), BX
	MOVQ  code_base+24(FP), SI
	MOVQ  code_len+32(FP), DX
	IMULQ $instruction__size, DX
	ADDQ  SI, DX

sum:
	LOCATE(DI)
	MOVL instruction_terms(SI), CX
	SUMS(CLEAR)

term:
	ADDQ         $instruction__size, SI
	DECL         CX
	JL           store
	LOCATE(AX)
	VBROADCASTSS instruction_weight(SI), Y14
	SUMS(TERM)
	JMP          term

store:
	SUMS(STORE)
	CMPQ SI, DX
	JB   sum
	VZEROUPPER
	RET
