package class

import (
	"math"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/input/timespec"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// maxSteps is the most steps that a method has on one field: an image counts them in a byte.
const maxSteps = math.MaxUint8

// A methodReader builds one method of a class whose fields are known.
type methodReader struct {
	Method
	class       *Class
	argumentIDs map[protocol.FieldID]string
	returned    []int
}

func (c *Class) addMethod(p pair) error {
	r := &methodReader{Method: Method{Name: p.key.Value}, class: c, argumentIDs: map[protocol.FieldID]string{}}
	if protocol.NewMethodID(r.Name).BuiltIn() {
		return p.key.errorf("the method name %s is reserved for a built-in method", r.Name).Hint("choose another name")
	}
	steps, err := p.value.items("method "+r.Name, `"- return: [serial]", one step a line, each after a dash`)
	if err != nil {
		return err
	}
	for _, n := range steps {
		if err := r.readStep(n); err != nil {
			return err
		}
	}
	compiled := r.compile()
	if err := r.checkBounds(p.key, &compiled); err != nil {
		return err
	}
	r.Writes = c.image.Writes(&compiled) > 0
	c.Methods, c.image.Methods = append(c.Methods, r.Method), append(c.image.Methods, compiled)
	return nil
}

func (r *methodReader) readStep(n node) error {
	pairs, err := n.pairs("a step", "set: {used: true}")
	if err != nil {
		return err
	}
	verb, body := pairs[0].key, pairs[0].value
	index, err := verb.choice("step", append(words(verbs), stepReturn))
	switch {
	case err != nil:
		return err
	case len(pairs) > 1:
		return pairs[1].key.errorf("%s is in the same step as %s", text.Quote(pairs[1].key.Value), verb.Value).
			Hint("start each step with a dash, and indent its fields further than its name")
	case r.Returns != nil:
		return verb.errorf("%s comes after return, which must be the last step", verb.Value).Hint("end the method with a single return")
	case verb.Value == stepReturn:
		return r.readReturn(body)
	}
	operands, err := body.pairs(verb.Value, verb.Value+": {FIELD: VALUE}")
	if err != nil {
		return err
	}
	for _, p := range operands {
		if err := r.readOperation(verbs[index].op, p); err != nil {
			return err
		}
	}
	return nil
}

func (r *methodReader) readReturn(body node) error {
	names, err := body.oneOrMore(stepReturn, "return: [serial, warranty]")
	if err != nil {
		return err
	}
	for _, n := range names {
		index, err := r.field(n)
		if err != nil {
			return err
		}
		if slices.Contains(r.returned, index) {
			return n.errorf("field %s is returned twice", n.Value).Hint("name it once")
		}
		r.Returns, r.returned = append(r.Returns, n.Value), append(r.returned, index)
	}
	return nil
}

// field returns the index of the field that n names.
func (r *methodReader) field(n node) (int, error) {
	return n.choice("field", texts(r.class.Fields, func(f Field) string { return f.Name }))
}

func (r *methodReader) readOperation(op protocol.StepOp, p pair) error {
	index, err := r.field(p.key)
	if err != nil {
		return err
	}
	if op == protocol.StepRequire && p.value.Kind == yaml.MappingNode {
		return r.readComparisons(index, p.value)
	}
	kind := r.class.image.Fields[index].Kind
	if !kind.Allows(op) {
		var allowed []string
		for _, other := range verbs {
			if kind.Allows(other.op) {
				allowed = append(allowed, other.word)
			}
		}
		return p.key.errorf("%s does not work on field %s, which is of type %s", wordFor(verbs, op), p.key.Value, typeName(kind)).
			Hint("use %s, or change the type", oneOf(allowed))
	}
	return r.addStep(op, index, p.value)
}

func (r *methodReader) addStep(op protocol.StepOp, field int, operand node) error {
	s := step{Step: protocol.Step{Op: op}, field: field}
	if err := r.readOperand(&s, operand); err != nil {
		return err
	}
	r.steps = append(r.steps, s)
	return nil
}

func (r *methodReader) readOperand(s *step, n node) (err error) {
	f, cell := r.class.Fields[s.field], r.class.image.Fields[s.field]
	s.operand, err = n.scalar("field " + f.Name)
	if err != nil {
		return err
	}
	rest, dollar := strings.CutPrefix(s.operand, "$")
	switch {
	case !dollar || strings.HasPrefix(rest, "$"):
		s.Constant, err = encode(cell, rest, timespec.ParseAbsolute)
		if err != nil {
			return n.errorf("field %s: %w", f.Name, err)
		}
		s.Source, s.operand = protocol.FromConstant, constantText(cell.Kind.Operand(), s.Constant)
	case rest == "caller":
		if need := len(protocol.DomainID{}); cell.Kind != protocol.Bytes || cell.Size < need {
			return n.errorf("$caller needs a bytes field of size %d or more, which %s is not", need, f.Name).
				Hint("declare it as {type: bytes, size: %d}; an argument cannot be called caller", need)
		}
		s.Source, r.UsesCaller = protocol.FromCaller, true
	case rest == "now":
		if cell.Kind != protocol.Instant {
			return n.errorf("$now needs a time field, which %s is not", f.Name).
				Hint("declare it as {type: time}; an argument cannot be called now")
		}
		s.Source, r.UsesClock = protocol.FromClock, true
	case !validName.MatchString(rest):
		return n.errorf("%s is not a valid argument name%s", text.Quote(s.operand), text.Suggest(s.operand, []string{"$caller", "$now"})).
			Hint("use lower-case letters, digits, - and _; for a text that starts with $, write $$")
	default:
		s.Source, s.Argument = protocol.FromArgument, protocol.NewFieldID(rest)
		return r.useArgument(n, Argument{Name: rest, Type: typeName(cell.Kind.Operand()), Size: f.Size})
	}
	return nil
}

// useArgument narrows an argument to what fits every field that it meets.
func (r *methodReader) useArgument(n node, use Argument) error {
	if err := claim(r.argumentIDs, protocol.NewFieldID(use.Name), n, "argument", use.Name); err != nil {
		return err
	}
	i := slices.IndexFunc(r.Arguments, func(a Argument) bool { return a.Name == use.Name })
	switch {
	case i < 0:
		r.Arguments = append(r.Arguments, use)
	case r.Arguments[i].Type != use.Type:
		return n.errorf("argument $%s is used as %s here, but as %s before", use.Name, use.Type, r.Arguments[i].Type).
			Hint("use two arguments")
	default:
		r.Arguments[i].Size = min(r.Arguments[i].Size, use.Size)
	}
	return nil
}

// compile groups the steps by field, as an image has them.
func (r *methodReader) compile() protocol.Method {
	m := protocol.Method{ID: protocol.NewMethodID(r.Name), Arguments: len(r.Arguments), Returns: slices.Sorted(slices.Values(r.returned))}
	byField := make([][]protocol.Step, len(r.class.Fields))
	for _, s := range r.steps {
		byField[s.field] = append(byField[s.field], s.Step)
	}
	for index, steps := range byField {
		if steps != nil {
			m.Groups = append(m.Groups, protocol.Group{Field: index, Steps: steps})
		}
	}
	return m
}

func (r *methodReader) checkBounds(at node, m *protocol.Method) error {
	const hint = "make its fields smaller, or split it into two methods"
	if n := len(m.Groups); n > protocol.MaxGroups {
		return at.errorf("method %s has steps on %d fields, over the limit of %d", r.Name, n, protocol.MaxGroups).
			Hint("split it into two methods")
	}
	for _, g := range m.Groups {
		if n := len(g.Steps); n > maxSteps {
			return at.errorf("method %s has %d steps on field %s, over the limit of %d", r.Name, n, r.class.Fields[g.Field].Name, maxSteps).
				Hint("combine some of them")
		}
	}
	if n := r.class.image.Writes(m); n > protocol.MaxWrite {
		return at.errorf("method %s writes up to %d bytes, over the limit of %d for one transaction", r.Name, n, protocol.MaxWrite).Hint(hint)
	}
	n := 0
	for _, a := range r.Arguments {
		n += protocol.ItemOverhead + wire(a.Name, a.Type, a.Size).Size
	}
	if n > protocol.MaxArguments {
		return at.errorf("the arguments of method %s take up to %d bytes, over the limit of %d", r.Name, n, protocol.MaxArguments).Hint(hint)
	}
	return nil
}
