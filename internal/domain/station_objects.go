package domain

import (
	"fmt"
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/objectlist"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// With per-object keys, a token's key differs for each object, and only the class secret derives it.
// So a station gets a table: for each method, the key of one token for every object. Those tokens have
// one serial and one expiry, so they expire and are revoked as one, and they open no other method.
// The station asks an object for its id, and looks up the key.

// The reasons about stations and per-object keys.
const (
	ReasonUnknownObject  fault.Reason = "unknown-object"
	ReasonTooManyObjects fault.Reason = "too-many-objects"
)

const (
	// DefaultSpare is how many objects a station's keys cover that are not installed yet.
	DefaultSpare = 10_000
	// MaxTableKeys keeps one station's tables to half of a key store.
	MaxTableKeys = 1_500_000

	keySize = len(keystore.Key{})
)

func (d *Domain) register(c *Class) objectlist.Register {
	return objectlist.Register{KeyStore: d.store.Path(), Class: c.ID}
}

// numberingKey is the same in every copy of the key store, and under every class secret.
func (v *view) numberingKey(class keystore.ID) keystore.Key {
	seed := v.firstSeed()
	return keystore.Key(protocol.Hash("object numbers", seed[:], class[:]))
}

// newObjectID returns an id that no object has had.
func (d *Domain) newObjectID(c *Class) (keystore.ID, error) {
	if !c.PerObject {
		return keystore.NewID(), nil
	}
	if _, err := d.standing(); err != nil { // which ends a count that was copied
		return keystore.ID{}, err
	}
	number, err := d.register(c).Next()
	if err != nil {
		return keystore.ID{}, err
	}
	v := d.view()
	if !v.covers(c, number) && v.stationsUse(c) {
		d.warnedOfObjects.Do(func() {
			d.warn(fault.New(fault.Other, "the stations' keys do not cover new objects of class %s, so they will refuse them", c.Name).Because(ReasonUnknownObject))
		})
	}
	return objectlist.NewNumbering(v.numberingKey(c.ID)).ID(number), nil
}

// covers reports whether the latest station keys have a key for the object.
func (v *view) covers(c *Class, number objectlist.Number) bool {
	_, covered := objectlist.List(v.Objects[c.ID].Ranges).Position(number)
	return covered
}

func (v *view) stationsUse(c *Class) bool {
	return slices.ContainsFunc(v.Stations, func(s keystore.Station) bool {
		return !s.Revoked && slices.ContainsFunc(s.Permits, func(p keystore.Permit) bool { return p.Class == c.ID })
	})
}

// meetObject remembers an object that has answered under this domain's key, for the stations' next keys.
// It may be one that version 1.0 or another copy of the key store installed.
func (a *authority) meetObject() {
	if !a.class.PerObject || a.object.IsZero() {
		return
	}
	number := objectlist.NewNumbering(a.v.numberingKey(a.class.ID)).Number(a.object)
	if a.v.covers(a.class, number) {
		return
	}
	err := a.t.d.register(a.class).Meet(number)
	if err != nil && (a.method == protocol.Revoke || a.v.stationsUse(a.class)) {
		a.t.d.warn(fmt.Errorf("object %s could not be noted for the stations' keys: %w", a.object, err))
	}
}

// cover works out which objects of a class the stations get keys for, and notes that in the key store,
// so that a backup knows them too. Unless a spare is given, none of the earlier one is given up.
func (e *exporter) cover(c *Class) (objectlist.List, error) {
	if list, done := e.covered[c.ID]; done {
		return list, nil
	}
	register := e.d.register(c)
	own, err := register.Own()
	if err != nil {
		return nil, err
	}
	known, err := register.Known()
	if err != nil {
		return nil, err
	}
	earlier, spare := objectlist.List(e.Objects[c.ID].Ranges).Ranges(), DefaultSpare
	if e.Spare != nil {
		spare = *e.Spare
		earlier = slices.DeleteFunc(earlier, func(r objectlist.Range) bool { return r.First == own.First })
	}
	if e.mayLackObjects(c) {
		e.warnings = append(e.warnings, fault.New(fault.Other, "this key store may not know every object of class %s that is on a tag, and stations refuse the others", c.Name).
			Because(ReasonUnknownObject))
	}
	own.Count = min(own.Count+uint64(spare), objectlist.MaxRun)
	list := objectlist.Pack(slices.Concat(known, earlier, []objectlist.Range{own}))

	if e.Objects == nil {
		e.Objects = map[keystore.ID]keystore.ObjectList{}
	}
	e.Objects[c.ID], e.covered[c.ID] = keystore.ObjectList{Ranges: list}, list
	return list, nil
}

// mayLackObjects reports whether objects may have been installed without a trace in this key store's
// register. It says so only at the first export of a class.
func (e *exporter) mayLackObjects(c *Class) bool {
	_, exportedBefore := e.Objects[c.ID]
	fromVersion1 := e.witnessedSince() <= 1
	return !exportedBefore && (e.standing.restored() || fromVersion1)
}

// objectTables returns, for each method but identify, the token's key for every object in turn.
func (v *view) objectTables(secret protocol.Secret, terms keystore.Terms, objects objectlist.List) keystore.Tables {
	numbering := objectlist.NewNumbering(v.numberingKey(terms.Class))
	objectKeys := make([]protocol.Key, 0, objects.Len())
	for number := range objects.All() {
		objectKeys = append(objectKeys, secret.ObjectKey(numbering.ID(number)))
	}
	tables := keystore.Tables{}
	for _, method := range terms.Methods {
		if method == protocol.Identify {
			continue // its key is the same on every object
		}
		header, table := wireTerms(terms, method), make([]byte, 0, len(objectKeys)*keySize)
		for _, objectKey := range objectKeys {
			key := header.Token(objectKey, terms.Holder, keystore.ID{})
			table = append(table, key[:]...)
		}
		tables[method] = table
	}
	return tables
}

// soundTables checks that each of a token's tables has a key for every object in the list.
func (v *view) soundTables(class keystore.ID, tables keystore.Tables) bool {
	objects := objectlist.List(v.Objects[class].Ranges)
	for _, table := range tables {
		if len(table) != objects.Len()*keySize {
			return false
		}
	}
	return objects.Valid()
}

// tablesOf returns the tables of one of v.Tokens, or nil.
func (v *view) tablesOf(t *keystore.Token) keystore.Tables {
	for position, tables := range v.Tables {
		if position >= 0 && position < len(v.Tokens) && &v.Tokens[position] == t {
			return tables
		}
	}
	return nil
}

// heldKey returns a held token's key for the method, on this object.
func (a *authority) heldKey(t *keystore.Token) (protocol.Key, error) {
	table, perObject := a.v.tablesOf(t)[a.method]
	if !perObject {
		return keyOf(t, a.method), nil
	}
	if a.object.IsZero() {
		id, err := a.identify()
		if err != nil {
			return protocol.Key{}, err
		}
		a.object = id
	}
	objects := a.v.Objects[t.Class]
	position, found := objectlist.List(objects.Ranges).Position(objectlist.NewNumbering(objects.Key).Number(a.object))
	if !found || position < 0 || position >= len(table)/keySize {
		return protocol.Key{}, fault.New(fault.Refused, "this station's keys do not cover object %s of class %s", a.object, a.class.Name).Because(ReasonUnknownObject)
	}
	return protocol.Key(table[position*keySize:]), nil
}
