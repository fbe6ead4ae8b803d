package class

// readComparisons adds a step for each word in a mapping such as {at-least: 1, at-most: $limit}.
func (r *methodReader) readComparisons(field int, mapping node) error {
	pairs, err := mapping.pairs("a comparison", "{after: $now}")
	if err != nil {
		return err
	}
	kind := r.class.image.Fields[field].Kind
	for _, p := range pairs {
		index, err := p.key.choice("comparison", words(comparisons))
		if err != nil {
			return err
		}
		op := comparisons[index].op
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
