package conformance

import (
	"cmp"
	"encoding/json"
	"path/filepath"
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// An object is what a class owner knows of one object.
type object struct {
	*class.Class
	id      protocol.ClassID
	keys    protocol.ObjectKeys
	values  []string // NAME=VALUE, at install
	unowned []string // the methods that its image flags so
}

var (
	purse   = load("purse", "balance=100")
	every   = load("every")
	large   = load("large")
	public  = load("large").named("public").opened("read", "fill")
	manager object // with no issuer lock
	issuer  = manager.rekeyed("issuer")
)

// load reads a class from testdata.
func load(name string, values ...string) object {
	c := must(class.Load(filepath.Join("testdata", name+".yaml")))
	return object{Class: c, id: block(c.Name), values: values}.rekeyed(c.Name)
}

// rekeyed returns o under the keys of another class owner.
func (o object) rekeyed(owner string) object {
	s := secret(owner)
	o.keys = protocol.ObjectKeys{ID: block("object", owner), Class: s.ClassKey(), Identify: s.IdentifyKey()}
	return o
}

// named returns o as an object of another class.
func (o object) named(name string) object {
	o.id = block(name)
	return o.rekeyed(name)
}

// opened returns o with methods that anyone may call while the tag is unowned.
func (o object) opened(methods ...string) object {
	o.unowned = methods
	return o
}

func (o object) image(keep bool, values ...string) []byte {
	image := must(protocol.ParseImage(must(o.Image(must(class.ParseAssignments(values)), noon.Go(), keep))))
	for _, method := range o.unowned {
		image.Method(protocol.NewMethodID(method)).Unowned = true
	}
	return image.Bytes()
}

// installation returns the arguments of install.
func (o object) installation() []byte {
	return slices.Concat(o.id[:], o.keys.Bytes(), o.image(false, o.values...))
}

// The terms of the usual tokens. token fills in the rest.
var (
	lasting    = protocol.Terms{Serial: 1}
	classOwner = protocol.Terms{Flags: protocol.ClassOwner}
)

func once(serial uint32) protocol.Terms { return protocol.Terms{Serial: serial, Flags: protocol.Once} }

func until(expiry protocol.Time) protocol.Terms { return protocol.Terms{Serial: 1, Expiry: expiry} }

// token mints a token, which never expires unless the terms say so.
func (o object) token(holder party, method string, terms protocol.Terms) session.Token {
	terms.Class, terms.Method, terms.Expiry = o.id, protocol.NewMethodID(method), cmp.Or(terms.Expiry, protocol.Never)
	key := o.keys.Class
	if method == protocol.Identify {
		key = o.keys.Identify
	}
	return session.Token{Terms: terms, Key: terms.Token(key, holder.id(), o.keys.ID)}
}

// delegate passes a token on, as its holder can without the class key.
func delegate(token session.Token, from, to party, expiry protocol.Time) session.Token {
	token.Links = append(slices.Clone(token.Links), protocol.Link{From: from.id(), Expiry: expiry})
	token.Key = protocol.Delegate(token.Key, to.id(), expiry)
	return token
}

// call prepares a call of one of the class's methods.
func (o object) call(holder party, method string, terms protocol.Terms, arguments ...string) session.Call {
	m, _ := o.Method(method)
	encoded := must(o.Arguments(method, must(class.ParseAssignments(arguments)), noon.Go()))
	return session.Call{Token: o.token(holder, method, terms), Arguments: encoded, Changes: m.Writes}
}

// anyonesCall prepares a call of a method of an unowned tag.
func (o object) anyonesCall(method string, arguments ...string) session.Call {
	call := o.call(mallory, method, lasting, arguments...)
	call.Token = session.UnownedToken(o.id, call.Token.Method)
	return call
}

// revised gives an install or an update a revision.
func revised(revision uint32, call session.Call) session.Call {
	call.Revision = revision
	return call
}

// builtIn prepares the class owner's call of a built-in method.
func (o object) builtIn(holder party, method string, arguments []byte) session.Call {
	return session.Call{Token: o.token(holder, method, classOwner), Arguments: arguments, Changes: method != protocol.Identify}
}

// named gives a call a request id.
func named(request string, call session.Call) session.Call {
	call.Request = protocol.NewRequest(request, call.Arguments)
	return call
}

func install(s *session.Session, caller party, o object) error {
	return errOf(s.Call(manager.builtIn(caller, protocol.Install, o.installation())))
}

// revoked returns the arguments of revoke for lasting tokens.
func revoked(serials ...uint32) []byte {
	var tables protocol.Tables
	for _, serial := range serials {
		tables.Revoked.Add(serial)
	}
	return tables.Bytes()
}

// show returns a method's result as JSON.
func (o object) show(method string, r session.Result) string {
	return string(must(json.Marshal(must(o.Result(method, r.Data)))))
}

// run makes a call in a new session.
func (b *bench) run(ring session.Keyring, call session.Call) (r session.Result, err error) {
	err = b.as(ring, func(s *session.Session) error {
		r, err = s.Call(call)
		return err
	})
	return r, err
}

// call has bob call a method under a lasting token, and returns the result as JSON.
func (b *bench) call(o object, method string, arguments ...string) (string, error) {
	r, err := b.run(bob.member(), o.call(bob, method, lasting, arguments...))
	return o.show(method, r), err
}

// returns checks the result of a call that must succeed.
func (b *bench) returns(want string, o object, method string, arguments ...string) {
	b.Helper()
	got, err := b.call(o, method, arguments...)
	b.ok(err)
	b.equal(got, want)
}

// manage has bob call a built-in method as the class owner.
func (b *bench) manage(o object, method string, arguments []byte) error {
	return errOf(b.run(bob.member(), o.builtIn(bob, method, arguments)))
}

// lock puts the tag under the issuer's lock.
func (b *bench) lock() error {
	return errOf(b.run(alice.owner(), manager.builtIn(alice, protocol.Rekey, issuer.keys.Bytes())))
}
