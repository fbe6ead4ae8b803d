package capvm

// An operation is what an instruction does. The decoder folds the bytecodes that differ only in
// their operands' encoding into one operation, so each bytecode is still one instruction.
type operation byte

const (
	opNop       operation = iota
	opConstant            // pushes value
	opLoad                // pushes a local
	opStore               // pops into a local
	opIncrement           // adds value to a local
	opPop
	opPop2
	opDup
	opDup2
	opDupX
	opSwap

	opAdd
	opSubtract
	opMultiply
	opDivide
	opRemainder
	opNegate
	opShiftLeft
	opShiftRight
	opShiftRightUnsigned
	opAnd
	opOr
	opXor
	opToByte

	// These jump to the instruction at value. Their order is that of their bytecodes.
	opIfZero
	opIfNotZero
	opIfNegative
	opIfNotNegative
	opIfPositive
	opIfNotPositive
	opIfEqual
	opIfNotEqual
	opIfLess
	opIfNotLess
	opIfGreater
	opIfNotGreater
	opGoto
	opSwitch // value is the default

	opLoadByte // from an array
	opLoadCell // a short or a reference
	opStoreElement
	opArrayLength

	// A field lies at the offset value.
	opGetField
	opGetFieldOfThis
	opGetStatic
	opPutField
	opPutFieldOfThis
	opPutStatic

	opCall
	opReturn
	opReturnValue
	opThrow
	opNew
	opNewArray
	opCheckCast
	opInstanceOf
)

// stackEffects is the change in the operand stack's depth. That of a call and of dup_x depends on
// the instruction.
var stackEffects = map[operation]int{
	opConstant: 1, opLoad: 1, opStore: -1, opPop: -1, opPop2: -2, opDup: 1, opDup2: 2,
	opAdd: -1, opSubtract: -1, opMultiply: -1, opDivide: -1, opRemainder: -1,
	opShiftLeft: -1, opShiftRight: -1, opShiftRightUnsigned: -1, opAnd: -1, opOr: -1, opXor: -1,
	opIfZero: -1, opIfNotZero: -1, opIfNegative: -1, opIfNotNegative: -1, opIfPositive: -1, opIfNotPositive: -1,
	opIfEqual: -2, opIfNotEqual: -2, opIfLess: -2, opIfNotLess: -2, opIfGreater: -2, opIfNotGreater: -2,
	opSwitch: -1, opLoadByte: -1, opLoadCell: -1, opStoreElement: -3,
	opGetFieldOfThis: 1, opGetStatic: 1, opPutField: -2, opPutFieldOfThis: -1, opPutStatic: -1,
	opReturnValue: -1, opThrow: -1, opNew: 1, opCheckCast: 0, opInstanceOf: 0,
}

// A slotType is the type of a field or an element. The order is that of the bytecodes' _a, _b and _s.
type slotType byte

const (
	referenceSlot slotType = iota
	byteSlot               // or a boolean
	shortSlot
)

// The bytecodes (chapter 8). A name that ends in 0 or in A is the first of a run.
const (
	nop             = 0x00
	aconstNull      = 0x01
	sconstM1        = 0x02
	sconst0         = 0x03
	sconst5         = 0x08
	bspush          = 0x10
	sspush          = 0x11
	aload           = 0x15
	sload           = 0x16
	aload0          = 0x18
	sload3          = 0x1F
	aaload          = 0x24
	baload          = 0x25
	saload          = 0x26
	astore          = 0x28
	sstore          = 0x29
	astore0         = 0x2B
	sstore3         = 0x32
	aastore         = 0x37
	pop             = 0x3B
	pop2            = 0x3C
	dup             = 0x3D
	dup2            = 0x3E
	dupX            = 0x3F
	swapX           = 0x40
	sadd            = 0x41
	ssub            = 0x43
	smul            = 0x45
	sdiv            = 0x47
	srem            = 0x49
	sneg            = 0x4B
	sshl            = 0x4D
	sshr            = 0x4F
	sushr           = 0x51
	sand            = 0x53
	sor             = 0x55
	sxor            = 0x57
	sinc            = 0x59
	s2b             = 0x5B
	ifeq            = 0x60
	jump            = 0x70 // goto
	stableswitch    = 0x73
	slookupswitch   = 0x75
	areturn         = 0x77
	sreturn         = 0x78
	voidReturn      = 0x7A // return
	getstaticA      = 0x7B
	putstaticA      = 0x7F
	getfieldA       = 0x83
	putfieldA       = 0x87
	invokevirtual   = 0x8B
	invokespecial   = 0x8C
	invokestatic    = 0x8D
	invokeinterface = 0x8E
	newInstance     = 0x8F // new
	newarray        = 0x90
	anewarray       = 0x91
	arraylength     = 0x92
	athrow          = 0x93
	checkcast       = 0x94
	instanceof      = 0x95
	sincW           = 0x96
	ifeqW           = 0x98
	jumpW           = 0xA8 // goto_w
	getfieldWideA   = 0xA9
	getfieldThisA   = 0xAD
	putfieldWideA   = 0xB1
	putfieldThisA   = 0xB5
)

// plainOperations are those of the bytecodes without operands.
var plainOperations = map[int]operation{
	nop: opNop, aconstNull: opConstant, aaload: opLoadCell, baload: opLoadByte, saload: opLoadCell,
	pop: opPop, pop2: opPop2, dup: opDup, dup2: opDup2,
	sadd: opAdd, ssub: opSubtract, smul: opMultiply, sdiv: opDivide, srem: opRemainder, sneg: opNegate,
	sshl: opShiftLeft, sshr: opShiftRight, sushr: opShiftRightUnsigned, sand: opAnd, sor: opOr, sxor: opXor, s2b: opToByte,
	areturn: opReturnValue, sreturn: opReturnValue, voidReturn: opReturn, arraylength: opArrayLength, athrow: opThrow,
}

// jumpOperations are those of the bytecodes from ifeq to goto, and of their wide forms. A reference
// is a number here, and null is 0.
var jumpOperations = [...]operation{
	opIfZero, opIfNotZero, opIfNegative, opIfNotNegative, opIfPositive, opIfNotPositive,
	opIfZero, opIfNotZero, // ifnull, ifnonnull
	opIfEqual, opIfNotEqual, // if_acmpeq, if_acmpne
	opIfEqual, opIfNotEqual, opIfLess, opIfNotLess, opIfGreater, opIfNotGreater,
	opGoto,
}

// fieldRuns are the runs of bytecodes that reach a field, each with the size of its operand.
var fieldRuns = []struct {
	first int
	op    operation
	wide  bool
}{
	{getstaticA, opGetStatic, true}, {putstaticA, opPutStatic, true},
	{getfieldA, opGetField, false}, {putfieldA, opPutField, false},
	{getfieldWideA, opGetField, true}, {putfieldWideA, opPutField, true},
	{getfieldThisA, opGetFieldOfThis, false}, {putfieldThisA, opPutFieldOfThis, false},
}
