package class

import (
	"fmt"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// An operation is a word of a class file, with the byte that the tag runs for it.
type operation struct {
	word string
	op   protocol.StepOp
}

// verbs start a step, as in `VERB: {FIELD: VALUE}`.
var verbs = []operation{
	{"require", protocol.StepRequire},
	{"set", protocol.StepSet},
	{"add", protocol.StepAdd},
	{"subtract", protocol.StepSubtract},
	{"append", protocol.StepAppend},
}

// comparisons stand inside a require, as in `require: {FIELD: {COMPARISON: VALUE}}`.
var comparisons = []operation{
	{"before", protocol.StepBefore},
	{"after", protocol.StepAfter},
	{"at-least", protocol.StepAtLeast},
	{"at-most", protocol.StepAtMost},
}

// stepReturn starts a step too, but is no operation: an image lists the returned fields apart.
const stepReturn = "return"

func words(operations []operation) []string {
	return texts(operations, func(o operation) string { return o.word })
}

// wordFor returns "" if op is not among the operations.
func wordFor(operations []operation, op protocol.StepOp) string {
	for _, o := range operations {
		if o.op == op {
			return o.word
		}
	}
	return ""
}

// spelling returns the step's verb, and what follows its field's name, as Definition writes them.
func (s step) spelling() (verb, operand string) {
	comparison := wordFor(comparisons, s.Op)
	if comparison == "" {
		return wordFor(verbs, s.Op), s.operand
	}
	return wordFor(verbs, protocol.StepRequire), fmt.Sprintf("{%s: %s}", comparison, s.operand)
}
