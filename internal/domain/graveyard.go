package domain

import (
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// A scope is the objects that get the same revoked serials: a whole class, or one object of a class
// with per-object keys. Any other object may be rekeyed to us before we can learn its id.
type scope struct{ class, object keystore.ID }

// A graveyard holds the tables that this domain's revocations make on an object that has no others.
type graveyard struct {
	v      *view
	tables map[scope]protocol.Tables
}

func (g graveyard) scope(class, object keystore.ID) scope {
	if c := g.v.classByID(class); c == nil || !c.PerObject {
		return scope{class: class}
	}
	return scope{class, object}
}

func (v *view) graveyard() graveyard {
	g := graveyard{v, map[scope]protocol.Tables{}}
	for _, m := range v.Minted {
		if m.Revoked {
			s := g.scope(m.Class, m.Object)
			tables := g.tables[s]
			tables.For(m.Once).Add(m.Serial)
			g.tables[s] = tables
		}
	}
	return g
}

// of returns the tables for one object.
func (g graveyard) of(class, object keystore.ID) protocol.Tables {
	tables := g.tables[g.scope(class, object)]
	tables.Merge(g.tables[scope{class: class}])
	return tables
}

// holds reports whether m is dead on any object that is in step with the revocations.
func (g graveyard) holds(m keystore.Minted) bool {
	deadOn := func(object keystore.ID) bool {
		tables := g.of(m.Class, object)
		return tables.For(m.Once).Dead(m.Serial)
	}
	if m.Object.IsZero() {
		for s := range g.tables {
			if s.class == m.Class && deadOn(s.object) {
				return true
			}
		}
		return false
	}
	return deadOn(m.Object)
}
