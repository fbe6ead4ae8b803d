package class

import "cmp"

// NameOnTags returns the name from which the field's id on a tag is made.
func (f Field) NameOnTags() string { return cmp.Or(f.Was, f.Name) }

// A Rename is a field of one revision whose value the next would drop, though it adds a field that could hold it.
type Rename struct{ Old, New Field }

// LikelyRenames compares c with the revision before it. A field that goes while none of its type comes was plainly
// removed, and is not listed.
func (c *Class) LikelyRenames(before *Class) []Rename {
	var renames []Rename
	for _, old := range before.fieldsMissingFrom(c) {
		for _, added := range c.fieldsMissingFrom(before) {
			if added.Type == old.Type {
				renames = append(renames, Rename{old, added})
				break
			}
		}
	}
	return renames
}

func (c *Class) fieldsMissingFrom(other *Class) []Field {
	var missing []Field
	for i, f := range c.Fields {
		if !other.HasField(c.image.Fields[i].ID) {
			missing = append(missing, f)
		}
	}
	return missing
}
