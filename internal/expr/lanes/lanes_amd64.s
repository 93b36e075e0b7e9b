//go:build !purego

#include "textflag.h"

// A width is a positive multiple of 8 lanes.

// ADDRESS finds the register that a field of the instruction at SI names.
// DI is the first register, and DX the bytes of each.
#define ADDRESS(field, to) \
	MOVL  field(SI), to \
	IMULQ DX, to        \
	ADDQ  DI, to

#define DECODE \
	ADDRESS(0, R8)   \
	ADDRESS(4, R9)   \
	ADDRESS(8, R10)  \
	ADDRESS(12, R11) \
	XORQ AX, AX

#define MULADD(offset, V) \
	VMOVUPD offset(R9)(AX*1), V     \
	VMULPD  offset(R10)(AX*1), V, V \
	VADDPD  offset(R11)(AX*1), V, V \
	VMOVUPD V, offset(R8)(AX*1)

// func mulAddsAVX512(code *instruction, count int, registers *float64, width int)
TEXT ·mulAddsAVX512(SB), NOSPLIT, $0-32
	MOVQ code+0(FP), SI
	MOVQ count+8(FP), CX
	MOVQ registers+16(FP), DI
	MOVQ width+24(FP), DX
	SHLQ $3, DX

instruction:
	DECODE

lanes:
	MULADD(0, Z0)
	ADDQ $64, AX
	CMPQ AX, DX
	JB   lanes
	ADDQ $16, SI
	DECQ CX
	JNZ  instruction
	VZEROUPPER
	RET

// func mulAddsAVX2(code *instruction, count int, registers *float64, width int)
TEXT ·mulAddsAVX2(SB), NOSPLIT, $0-32
	MOVQ code+0(FP), SI
	MOVQ count+8(FP), CX
	MOVQ registers+16(FP), DI
	MOVQ width+24(FP), DX
	SHLQ $3, DX

instruction:
	DECODE

lanes:
	MULADD(0, Y0)
	MULADD(32, Y1)
	ADDQ $64, AX
	CMPQ AX, DX
	JB   lanes
	ADDQ $16, SI
	DECQ CX
	JNZ  instruction
	VZEROUPPER
	RET

// func divideAVX2(dst, a, b *float64, width int)
TEXT ·divideAVX2(SB), NOSPLIT, $0-32
	MOVQ dst+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ b+16(FP), DX
	MOVQ width+24(FP), CX
	XORQ AX, AX

lanes:
	VMOVUPD (SI)(AX*8), Y0
	VDIVPD  (DX)(AX*8), Y0, Y0
	VMOVUPD Y0, (DI)(AX*8)
	ADDQ    $4, AX
	CMPQ    AX, CX
	JB      lanes
	VZEROUPPER
	RET

// func rootAVX2(dst, a *float64, width int)
TEXT ·rootAVX2(SB), NOSPLIT, $0-24
	MOVQ dst+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ width+16(FP), CX
	XORQ AX, AX

lanes:
	VSQRTPD (SI)(AX*8), Y0
	VMOVUPD Y0, (DI)(AX*8)
	ADDQ    $4, AX
	CMPQ    AX, CX
	JB      lanes
	VZEROUPPER
	RET
