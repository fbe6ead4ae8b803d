package class

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// An Assignment gives a field or an argument a value, as the user typed it.
type Assignment struct{ Name, Value string }

// ParseAssignments splits each NAME=VALUE at its first equals sign.
func ParseAssignments(args []string) ([]Assignment, error) {
	var values []Assignment
	for _, arg := range args {
		name, value, ok := strings.Cut(arg, "=")
		name = text.Trim(name)
		if !ok || name == "" {
			return nil, fault.New(fault.Input, "%s is not NAME=VALUE", text.Quote(arg)).
				Hint(`put no spaces around the =, and quote a value that has spaces: note="new battery"`)
		}
		values = append(values, Assignment{name, value})
	}
	return values, nil
}

// Image returns the image of an object with these values. Fields that are not named are empty or zero,
// and with keep are flagged to keep their old values in an update. A log may be named several times.
func (c *Class) Image(values []Assignment, now time.Time, keep bool) ([]byte, error) {
	image := protocol.Image{Fields: slices.Clone(c.image.Fields), Methods: c.image.Methods}
	var named [protocol.MaxFields]bool
	for _, v := range values {
		i, err := c.fieldIndex(v.Name)
		if err != nil {
			return nil, err
		}
		if named[i] && image.Fields[i].Kind != protocol.Log {
			return nil, givenTwice("field", v.Name)
		}
		named[i] = true
		if err := fill(&image.Fields[i], v, now); err != nil {
			return nil, err
		}
	}
	for i := range image.Fields {
		image.Fields[i].Keep = keep && !named[i]
	}
	return image.Bytes(), nil
}

// CheckValue returns the error that Image would give for this one value.
func (c *Class) CheckValue(field, value string, now time.Time) error {
	i, err := c.fieldIndex(field)
	if err != nil {
		return err
	}
	scratch := c.image.Fields[i]
	return fill(&scratch, Assignment{field, value}, now)
}

// fill sets a field, or adds to a log.
func fill(f *protocol.Field, v Assignment, now time.Time) (err error) {
	if f.Kind == protocol.Log {
		err = extendLog(f, v.Value)
	} else {
		f.Value, err = encode(*f, v.Value, timesFrom(now))
	}
	if err != nil {
		return fmt.Errorf("field %s: %w", v.Name, err)
	}
	return nil
}

func extendLog(f *protocol.Field, value string) error {
	entries, err := logEntries(value)
	if err != nil {
		return err
	}
	if n := len(f.Lines) + len(entries); n > f.Entries {
		return fault.New(fault.Input, "%s makes %d entries, over the limit of %d", text.Quote(value), n, f.Entries).
			Hint("give fewer, or raise the log's entries in the class")
	}
	for _, entry := range entries {
		line, err := encode(*f, entry, nil)
		if err != nil {
			return err
		}
		f.Lines = append(f.Lines, line)
	}
	return nil
}

// Arguments encodes the arguments of a call. They come in the method's order whatever the order of
// values, so that a repeated request has the same digest.
func (c *Class) Arguments(method string, values []Assignment, now time.Time) ([]byte, error) {
	m, ok := c.Method(method)
	if !ok {
		return nil, lacks("class "+c.Name, "method", method, texts(c.Methods, func(m Method) string { return m.Name }))
	}
	names, given := texts(m.Arguments, func(a Argument) string { return a.Name }), map[string]string{}
	for _, v := range values {
		if !slices.Contains(names, v.Name) {
			return nil, lacks("method "+method, "argument", v.Name, names)
		}
		if _, twice := given[v.Name]; twice {
			return nil, givenTwice("argument", v.Name)
		}
		given[v.Name] = v.Value
	}
	var items []protocol.Item
	for _, a := range m.Arguments {
		typed, ok := given[a.Name]
		if !ok {
			usage := texts(m.Arguments, func(a Argument) string { return a.Name + "=" + strings.ToUpper(a.Type) })
			return nil, fault.New(fault.Input, "method %s needs the argument %s", method, a.Name).
				Hint("give %s after the method's name", strings.Join(usage, " "))
		}
		f := wire(a.Name, a.Type, a.Size)
		value, err := encode(f, typed, timesFrom(now))
		if err != nil {
			return nil, fmt.Errorf("argument %s: %w", a.Name, err)
		}
		items = append(items, protocol.Item{ID: f.ID, Kind: f.Kind, Value: value})
	}
	return protocol.EncodeItems(items), nil
}

func givenTwice(thing, name string) error {
	return fault.New(fault.Input, "%s %s is given twice", thing, name).Hint("give it once")
}
