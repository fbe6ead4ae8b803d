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
		if m = text.Trim(m); !slices.Contains(known, m) {
			return nil, fault.New(fault.Input, "class %s has no method %s%s", c.Name, text.Quote(m), text.Suggest(m, known)).
				Hint("its methods are %s", strings.Join(known, ", "))
		}
		if !slices.Contains(unique, m) {
			unique = append(unique, m)
		}
	}
	if len(unique) == 0 {
		return nil, fault.New(fault.Input, "no method was named").Hint("the methods of %s are %s", c.Name, strings.Join(known, ", "))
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

// Describe returns what `class show` prints.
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
		var err error
		if classes[i], err = v.parse(record); err != nil {
			return nil, err
		}
	}
	return classes, nil
}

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
	if i := v.classIndex(id); i >= 0 {
		c, _ := v.parse(v.Classes[i])
		return c
	}
	return nil
}

// classLabel returns the shortest CLASS argument that names the class.
func (v *view) classLabel(id keystore.ID) string {
	c := v.classByID(id)
	if c == nil {
		return id.String()
	}
	if slices.ContainsFunc(v.Classes, func(other keystore.Class) bool { return other.Name == c.Name && other.ID() != id }) {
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
	name, creator := strings.ToLower(text.Trim(ref)), keystore.ID{}
	if slash := strings.LastIndex(name, "/"); slash >= 0 {
		var err error
		if creator, err = d.ResolveID(ref[:strings.LastIndex(ref, "/")]); err != nil {
			return nil, err
		}
		name = name[slash+1:]
	}
	if name == Manager.Name {
		return Manager, nil
	}
	var found []keystore.Class
	names := []string{Manager.Name}
	for _, record := range v.Classes {
		if names = append(names, record.Name); record.Name == name && (creator.IsZero() || record.Creator.ID() == creator) {
			found = append(found, record)
		}
	}
	switch len(found) {
	case 0:
		return nil, fault.New(fault.Refused, "unknown class %s%s", text.Quote(ref), text.Suggest(name, slices.DeleteFunc(names, func(n string) bool { return n == name }))).
			Hint("import a token for it with `rfidctl import FILE`, or create it with `rfidctl class create FILE`")
	case 1:
		return v.parse(found[0])
	}
	return nil, fault.New(fault.Input, "%d classes are called %s", len(found), name).
		Hint("name its creator too, as in %s or %s", v.classLabel(found[0].ID()), v.classLabel(found[1].ID()))
}
