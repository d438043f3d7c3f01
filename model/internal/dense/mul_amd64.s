//go:build !purego

#include "textflag.h"

// ADD_ROW adds one entry of a, times the row of b in Y8 and Y9, to a row of the tile.
#define ADD_ROW(entry, left, right) \
	VBROADCASTSD entry, Y10      \
	VFMADD231PD  Y8, Y10, left   \
	VFMADD231PD  Y9, Y10, right

#define STORE_ROW(left, right) \
	VMOVUPD left, (DI)    \
	VMOVUPD right, 32(DI) \
	ADDQ    R8, DI

// func mulTile(dst, a, b *float64, dstStride, aStride, bStride, depth int)
TEXT ·mulTile(SB), NOSPLIT, $0-56
	MOVQ dst+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ b+16(FP), BX
	MOVQ dstStride+24(FP), R8
	MOVQ aStride+32(FP), R9
	MOVQ bStride+40(FP), R10
	MOVQ depth+48(FP), CX
	SHLQ $3, R8
	SHLQ $3, R9
	SHLQ $3, R10
	LEAQ (R9)(R9*2), R11

	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1
	VXORPD Y2, Y2, Y2
	VXORPD Y3, Y3, Y3
	VXORPD Y4, Y4, Y4
	VXORPD Y5, Y5, Y5
	VXORPD Y6, Y6, Y6
	VXORPD Y7, Y7, Y7

term:
	VMOVUPD (BX), Y8
	VMOVUPD 32(BX), Y9
	ADD_ROW((SI), Y0, Y1)
	ADD_ROW((SI)(R9*1), Y2, Y3)
	ADD_ROW((SI)(R9*2), Y4, Y5)
	ADD_ROW((SI)(R11*1), Y6, Y7)
	ADDQ    $8, SI
	ADDQ    R10, BX
	DECQ    CX
	JNZ     term

	STORE_ROW(Y0, Y1)
	STORE_ROW(Y2, Y3)
	STORE_ROW(Y4, Y5)
	STORE_ROW(Y6, Y7)
	VZEROUPPER
	RET

// func rotateFours(x, y *float64, count int, cos, sin float64)
TEXT ·rotateFours(SB), NOSPLIT, $0-40
	MOVQ         x+0(FP), SI
	MOVQ         y+8(FP), DI
	MOVQ         count+16(FP), CX
	VBROADCASTSD cos+24(FP), Y0
	VBROADCASTSD sin+32(FP), Y1

four:
	VMOVUPD      (SI), Y2
	VMOVUPD      (DI), Y3
	VMULPD       Y0, Y2, Y4
	VMULPD       Y0, Y3, Y5
	VFNMADD231PD Y1, Y3, Y4
	VFMADD231PD  Y1, Y2, Y5
	VMOVUPD      Y4, (SI)
	VMOVUPD      Y5, (DI)
	ADDQ         $32, SI
	ADDQ         $32, DI
	SUBQ         $4, CX
	JNZ          four

	VZEROUPPER
	RET
