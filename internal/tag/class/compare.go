package class

import (
	"fmt"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// comparisonNames are the words of `require: {FIELD: {WORD: VALUE}}`, from protocol.StepBefore on.
var comparisonNames = []string{"before", "after", "at-least", "at-most"}

// readComparisons adds a step for each word in a mapping such as {at-least: 1, at-most: $limit}.
func (r *methodReader) readComparisons(field int, comparisons node) error {
	pairs, err := comparisons.pairs("a comparison", "{after: $now}")
	if err != nil {
		return err
	}
	kind := r.class.image.Fields[field].Kind
	for _, p := range pairs {
		index, err := p.key.choice("comparison", comparisonNames)
		if err != nil {
			return err
		}
		op := protocol.StepBefore + protocol.StepOp(index)
		if !kind.Allows(op) {
			return p.key.errorf("%s does not work on field %s, which is of type %s", p.key.Value, r.class.Fields[field].Name, typeName(kind)).
				Hint("compare a time with before or after, and a uint with at-least or at-most; other types can only be equal")
		}
		if err := r.addStep(op, field, p.value); err != nil {
			return err
		}
	}
	return nil
}

// spelling returns the step's verb, and what follows its field's name, as Definition writes them.
func (s step) spelling() (verb, operand string) {
	if s.Op < protocol.StepBefore {
		return stepName(s.Op), s.operand
	}
	return stepName(protocol.StepRequire), fmt.Sprintf("{%s: %s}", comparisonNames[s.Op-protocol.StepBefore], s.operand)
}
