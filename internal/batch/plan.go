package batch

import (
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/idlist"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/class"
)

// A Plan is a checked id list and the classes to install from it. Making one changes nothing.
type Plan struct {
	*idlist.List
	Classes []*domain.Class

	d       *domain.Domain
	markers *domain.Markers
	fields  map[string]field // by the column's proper name
}

// field is where a column's values go.
type field struct {
	class *domain.Class
	name  string
}

// NewPlan reads a list, and checks that this key store can install the classes with every value in it.
func NewPlan(d *domain.Domain, list idlist.Source, classes []string) (*Plan, error) {
	markers, err := d.Markers()
	if err != nil {
		return nil, err
	}
	p := &Plan{d: d, markers: markers, fields: map[string]field{}}
	for _, ref := range classes {
		c, err := d.Class(ref)
		if err != nil {
			return nil, err
		}
		if _, err := d.NewObject(c, nil); err != nil {
			return nil, err
		}
		if p.installed(c) != nil {
			return nil, fault.New(fault.Input, "class %s is to be installed twice", d.Label(c)).Hint("name it once: a tag holds one object of a class")
		}
		p.Classes = append(p.Classes, c)
	}
	p.List, err = idlist.Parse(list, idlist.Checks{Column: p.column, Cell: p.cell})
	if err != nil {
		return nil, err
	}
	return p, nil
}

// installed returns the plan's own copy of c, or nil.
func (p *Plan) installed(c *domain.Class) *domain.Class {
	for _, own := range p.Classes {
		if own.ID == c.ID {
			return own
		}
	}
	return nil
}

// column checks a CLASS.FIELD heading, and returns its proper name.
func (p *Plan) column(heading string) (string, error) {
	dot := strings.LastIndexByte(heading, '.')
	ref, name := text.Trim(heading[:dot]), strings.ToLower(text.Trim(heading[dot+1:]))
	c, err := p.classOf(ref)
	if err != nil {
		return "", err
	}
	if err := c.CheckField(name); err != nil {
		return "", err
	}
	proper := p.d.Label(c) + "." + name
	p.fields[proper] = field{c, name}
	return proper, nil
}

// classOf takes a bare name for the class being installed, even if the key store knows others by it.
func (p *Plan) classOf(ref string) (*domain.Class, error) {
	named := slices.DeleteFunc(slices.Clone(p.Classes), func(c *domain.Class) bool { return !strings.EqualFold(c.Name, ref) })
	if len(named) == 1 {
		return named[0], nil
	}
	c, err := p.d.Class(ref)
	if err != nil {
		return nil, fault.New(fault.Input, "%v", err) //nolint:errorlint // The list's hint for a column fits better than this error's.
	}
	if own := p.installed(c); own != nil {
		return own, nil
	}
	return nil, fault.New(fault.Input, "class %s is not being installed", p.d.Label(c)).
		Because(ReasonColumnNotInstalled).With(p.d.Label(c))
}

// cell checks a value for the column of that proper name.
func (p *Plan) cell(column, value string) error {
	if value == "" {
		return nil
	}
	f := p.fields[column]
	return f.class.CheckValue(f.name, value, p.d.Now())
}

// image returns a row's object of one class. A blank cell leaves its field empty or zero.
func (p *Plan) image(row idlist.Row, c *domain.Class) (*domain.Image, error) {
	var values []class.Assignment
	for i, column := range p.Columns {
		f := p.fields[column]
		if f.class == c && row.Cells[i] != "" {
			values = append(values, class.Assignment{Name: f.name, Value: row.Cells[i]})
		}
	}
	return p.d.NewObject(c, values)
}
