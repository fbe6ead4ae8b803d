package domain

import (
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/keystore"
)

// descriptionPublic is the whole of a class description: a definition, signed by the class's creator.
type descriptionPublic struct {
	Class keystore.Class `json:"class"`
}

// DescribedClass is what a class description says.
type DescribedClass struct {
	Name     string      `json:"name"`
	ID       keystore.ID `json:"id"`
	Creator  string      `json:"creator"`
	Revision uint32      `json:"revision"`
	Unowned  []string    `json:"unowned"`
}

// ExportClass returns a class's public description. It holds no key.
func (d *Domain) ExportClass(c *Class) ([]byte, error) {
	if c == Manager {
		return nil, errManager
	}
	return envelope.NewPublic(envelope.Description, d.view().Contents, descriptionPublic{c.record})
}

// Describes reports whether a file is a description of the class, at its revision or an older one.
func Describes(f *envelope.File, c *Class) bool {
	var public descriptionPublic
	if f.Kind != envelope.Description || f.ReadPublic(&public) != nil {
		return false
	}
	return public.Class.ID() == c.ID && public.Class.Revision <= c.record.Revision
}

// takeDescription needs no domain card: the creator signed the definition, and the class's id names that creator.
func (im *importer) takeDescription(f *envelope.File) error {
	var public descriptionPublic
	if err := f.ReadPublic(&public); err != nil {
		return err
	}
	return im.takeClass(public.Class)
}

func (v *view) described(f *envelope.File) (*DescribedClass, error) {
	var public descriptionPublic
	if err := f.ReadPublic(&public); err != nil {
		return nil, err
	}
	record := public.Class
	parsed, err := checkDefinition(record)
	if err != nil {
		return nil, err
	}
	return &DescribedClass{
		Name: record.Name, ID: record.ID(), Creator: v.label(record.Creator.ID()), Revision: record.Revision,
		Unowned: append([]string{}, parsed.UnownedMethods()...),
	}, nil
}
