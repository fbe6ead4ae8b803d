package domain

import (
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// A Class is a definition that this key store holds, its own or one that came with a token.
type Class struct {
	*class.Class
	ID     keystore.ID
	record keystore.Class
}

// Manager is the class of the management object.
var Manager = &Class{Class: &class.Class{Name: "manager"}}

// MethodNames lists what a token can be minted for.
func (c *Class) MethodNames() []string {
	if c == Manager {
		return []string{protocol.Install, protocol.Rekey, protocol.Revoke, protocol.Identify}
	}
	var names []string
	for _, m := range c.Methods {
		names = append(names, m.Name)
	}
	return append(names, protocol.Update, protocol.Rekey, protocol.Delete, protocol.Revoke, protocol.Identify)
}

// checkMethods returns the methods without repeats, or an error for one that the class lacks.
func (c *Class) checkMethods(methods []string) (unique []string, err error) {
	known := c.MethodNames()
	for _, m := range methods {
		m = text.Trim(m)
		if !slices.Contains(known, m) {
			return nil, fault.New(fault.Input, "class %s has no method %s%s", c.Name, text.Quote(m), text.Suggest(m, known)).
				Because(ReasonUnknownMethod).With(Choices(known))
		}
		if !slices.Contains(unique, m) {
			unique = append(unique, m)
		}
	}
	if len(unique) == 0 {
		return nil, fault.New(fault.Input, "no method was named").Because(ReasonUnknownMethod).With(Choices(known))
	}
	return unique, nil
}

// ClassInfo describes a class to the user.
type ClassInfo struct {
	Name      string         `json:"name"`
	ID        keystore.ID    `json:"id"`
	Creator   string         `json:"creator"`
	Revision  uint32         `json:"revision"`
	HasKey    bool           `json:"has_key"`
	PerObject bool           `json:"per_object"`
	Issuer    string         `json:"issuer,omitempty"`
	Size      int            `json:"size"`
	Fields    []class.Field  `json:"fields"`
	Methods   []class.Method `json:"methods"`
}

// Describe returns a class as the user sees it.
func (d *Domain) Describe(c *Class) ClassInfo {
	v := d.view()
	_, hasKey := v.ClassKeys[c.ID]
	info := ClassInfo{
		Name: c.Name, ID: c.ID, Revision: c.record.Revision, HasKey: hasKey, PerObject: c.PerObject,
		Fields: append([]class.Field{}, c.Fields...), Methods: append([]class.Method{}, c.Methods...),
	}
	if c != Manager {
		info.Creator, info.Size = v.label(c.record.Creator.ID()), c.Size()
	}
	if !c.record.Issuer.IsZero() {
		info.Issuer = v.label(c.record.Issuer)
	}
	return info
}

// Classes lists the classes that this key store knows, without the manager.
func (d *Domain) Classes() ([]*Class, error) {
	v := d.view()
	classes := make([]*Class, len(v.Classes))
	for i, record := range v.Classes {
		c, err := v.parse(record)
		if err != nil {
			return nil, err
		}
		classes[i] = c
	}
	return classes, nil
}

// parse compiles a definition, once for each view.
func (v *view) parse(record keystore.Class) (*Class, error) {
	id := record.ID()
	if c, ok := v.parsed.Load(id); ok {
		return c.(*Class), nil
	}
	parsed, err := class.Parse("class "+text.Escape(record.Name), record.Definition)
	if err != nil {
		return nil, err
	}
	c := &Class{parsed, id, record}
	v.parsed.Store(id, c)
	return c, nil
}

func (v *view) classIndex(id keystore.ID) int {
	return slices.IndexFunc(v.Classes, func(c keystore.Class) bool { return c.ID() == id })
}

// classByID returns nil for an unknown class.
func (v *view) classByID(id keystore.ID) *Class {
	if id == Manager.ID {
		return Manager
	}
	if c, ok := v.parsed.Load(id); ok {
		return c.(*Class)
	}
	i := v.classIndex(id)
	if i < 0 {
		return nil
	}
	c, _ := v.parse(v.Classes[i]) // one that does not parse is as good as unknown
	return c
}

// classLabel returns the shortest CLASS argument that names the class.
func (v *view) classLabel(id keystore.ID) string {
	c := v.classByID(id)
	if c == nil {
		return id.String()
	}
	namesake := func(other keystore.Class) bool { return other.Name == c.Name && other.ID() != id }
	if slices.ContainsFunc(v.Classes, namesake) {
		return v.label(c.record.Creator.ID()) + "/" + c.Name
	}
	return c.Name
}

// Label returns the shortest CLASS argument that names c.
func (d *Domain) Label(c *Class) string { return d.view().classLabel(c.ID) }

// Class returns the class for a CLASS argument: a name, domain/name or a class id.
func (d *Domain) Class(ref string) (*Class, error) {
	v := d.view()
	if id, ok := ParseID(ref); ok && v.classByID(id) != nil {
		return v.classByID(id), nil
	}
	name, creator, err := d.splitClass(ref)
	if err != nil {
		return nil, err
	}
	if name == Manager.Name {
		return Manager, nil
	}
	var found []keystore.Class
	others := []string{Manager.Name}
	for _, record := range v.Classes {
		if record.Name != name {
			others = append(others, record.Name)
		} else if creator.IsZero() || record.Creator.ID() == creator {
			found = append(found, record)
		}
	}
	switch len(found) {
	case 0:
		return nil, fault.New(fault.Refused, "unknown class %s%s", text.Quote(ref), text.Suggest(name, others)).Because(ReasonUnknownClass)
	case 1:
		return v.parse(found[0])
	}
	return nil, fault.New(fault.Input, "%d classes are called %s", len(found), name).
		Because(ReasonAmbiguousClass).With(Choices{v.classLabel(found[0].ID()), v.classLabel(found[1].ID())})
}

// splitClass reads NAME or DOMAIN/NAME. Without a domain, the creator is zeros.
func (d *Domain) splitClass(ref string) (name string, creator keystore.ID, err error) {
	slash := strings.LastIndex(ref, "/")
	name = strings.ToLower(text.Trim(ref[slash+1:]))
	if slash < 0 {
		return name, keystore.ID{}, nil
	}
	creator, err = d.ResolveID(ref[:slash])
	return name, creator, err
}

// SplitMethod resolves CLASS.METHOD.
func (d *Domain) SplitMethod(ref string) (*Class, string, error) {
	dot := strings.LastIndex(ref, ".")
	if dot < 0 {
		return nil, "", fault.New(fault.Input, "%s is not of the form CLASS.METHOD", text.Quote(ref)).Because(ReasonNotClassAndMethod)
	}
	c, err := d.Class(ref[:dot])
	if err != nil {
		return nil, "", err
	}
	methods, err := c.checkMethods([]string{ref[dot+1:]})
	if err != nil {
		return nil, "", err
	}
	return c, methods[0], nil
}
