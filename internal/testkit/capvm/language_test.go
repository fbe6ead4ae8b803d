package capvm_test

import "testing"

func comparisons(a, b int32) int32 {
	var bits int32
	for place, holds := range []bool{a == b, a != b, a < b, a >= b, a > b, a <= b} {
		if holds {
			bits |= 1 << place
		}
	}
	return bits
}

// The expected values are Java's: worked out in 32 bits, and then cut to a short.
func TestArithmeticIsJavas(t *testing.T) {
	const divide, remainder = 3, 4
	operators := []func(a, b int32) int32{
		func(a, b int32) int32 { return a + b },
		func(a, b int32) int32 { return a - b },
		func(a, b int32) int32 { return a * b },
		func(a, b int32) int32 { return a / b },
		func(a, b int32) int32 { return a % b },
		func(a, _ int32) int32 { return -a },
		func(a, b int32) int32 { return a << (b & 31) },
		func(a, b int32) int32 { return a >> (b & 31) },
		func(a, b int32) int32 { return int32(uint32(a) >> (b & 31)) },
		func(a, b int32) int32 { return a & b },
		func(a, b int32) int32 { return a | b },
		func(a, b int32) int32 { return a ^ b },
		func(a, _ int32) int32 { return int32(int8(a)) },
		comparisons,
		func(a, _ int32) int32 { return comparisons(a, 0) },
		func(a, _ int32) int32 {
			if listed, ok := map[int32]int32{-32768: 1, -1: 2, 255: 3}[a]; ok {
				return listed
			}
			return 4
		},
	}
	values := []int32{-32768, -129, -7, -1, 0, 1, 3, 15, 16, 20, 33, 128, 255, 32767}
	p := newProbe(t)
	for which, operator := range operators {
		for _, a := range values {
			for _, b := range values {
				if b == 0 && (which == divide || which == remainder) {
					continue
				}
				got := p.number(command(arithmetic, byte(which), byte(a>>8), byte(a), byte(b>>8), byte(b)))
				if want := int16(operator(a, b)); got != want {
					t.Errorf("operator %d on %d and %d: got %d, want %d", which, a, b, got, want)
				}
			}
		}
	}
	p.breaks(command(arithmetic, divide, 0, 1, 0, 0), "ArithmeticException")
}

func TestStaticsInheritanceAndExceptions(t *testing.T) {
	const statics, value, kind, increment, catching = 0, 1, 2, 3, 4
	const base, derived, byteArray, null, outside = 0, 1, 2, 3, 4
	p := newProbe(t)
	for _, c := range []struct {
		which, index byte
		want         int16
	}{
		{statics, 0, -2 - 3}, {statics, 1, 1000 + 4 + 300},
		{value, base, -1}, {value, derived, 499}, {value, derived, 500},
		{kind, derived, 1}, {kind, base, 2}, {kind, byteArray, 3}, {kind, null, 4},
		{increment, 0, 2}, {increment, 0, 3},
		{catching, 0, 1077}, {catching, derived, 999}, {catching, outside, 1001}, {catching, null, 1002},
	} {
		if got := p.number(command(language, c.which, c.index)); got != c.want {
			t.Errorf("case %d on %d: got %d, want %d", c.which, c.index, got, c.want)
		}
	}
	// The finally block throws it again, and the error still says where it came from.
	p.breaks(command(language, catching, byteArray), "ClassCastException with reason 0, from Language.fail")
}

func TestWhatACardDoesNotAllow(t *testing.T) {
	for which, why := range []string{
		"allocated after the install, in Misuse.run",
		"ArrayIndexOutOfBoundsException", "ArrayIndexOutOfBoundsException", "ArrayIndexOutOfBoundsException",
		"NullPointerException",
		"APDUException with reason 2",
		"SecurityException",
		"left open",
		"passed 300 bytes",
		"TransactionException with reason 2",
		"loop for ever",
	} {
		newProbe(t).breaks(command(misuse, byte(which)), why)
	}
}
