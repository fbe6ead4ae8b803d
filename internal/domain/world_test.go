package domain

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/configs"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/scratch"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
	"github.com/rfidctl/rfidctl/keystore"
)

// AdviceFor is advice.For, which imports this package, so advice_test.go must set it.
var AdviceFor func(error) string

const day = 24 * time.Hour

// bootTime is when the machines of every world were switched on.
var bootTime = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)

// A world is some parties, one clock, and one reader with a tag on it.
type world struct {
	testing.TB
	kind    tagtest.Kind
	dir     string
	lock    keystore.Lock
	now     time.Time
	tag     tagtest.Tag
	parties []*party
	files   int
}

func newWorld(t testing.TB, kind tagtest.Kind) *world {
	w := &world{TB: t, kind: kind, dir: scratch.Dir(t), now: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)}
	w.lock = must(keystore.Identity(must(keystore.NewIdentity())))
	w.blank()
	return w
}

// onBothTags runs test in a new world for each kind of tag.
func onBothTags(t *testing.T, test func(w *world)) {
	tagtest.Each(t, func(t *testing.T, kind tagtest.Kind) { test(newWorld(t, kind)) })
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func errorOf(results []any) error {
	err, _ := results[len(results)-1].(error)
	return err
}

// ok takes all that a function returned.
func (w *world) ok(results ...any) {
	w.Helper()
	if err := errorOf(results); err != nil {
		w.Fatalf("%v (%s)", err, AdviceFor(err))
	}
}

// fails returns an opposite of ok, which wants an error of that kind with words in its text or hint.
func (w *world) fails(kind fault.Kind, words string) func(results ...any) {
	return func(results ...any) {
		w.Helper()
		err := errorOf(results)
		if hint := AdviceFor(err); err == nil || fault.KindOf(err) != kind || hint == "" || !strings.Contains(err.Error()+"\n"+hint, words) {
			w.Fatalf("got %v (kind %d, hint %q), want kind %d with %q", err, fault.KindOf(err), hint, kind, words)
		}
	}
}

func (w *world) refused(words string) func(results ...any) { return w.fails(fault.Refused, words) }

// tagSays is refused for a refusal that must come from the tag.
func (w *world) tagSays(status protocol.Status) func(results ...any) {
	return func(results ...any) {
		w.Helper()
		w.refused("")(results...)
		if err := errorOf(results); !session.Refused(err, status) {
			w.Fatalf("got %v, want the tag's status %02X", err, byte(status))
		}
	}
}

// same compares values as they print.
func (w *world) same(got, want any) {
	w.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		w.Fatalf("got %v, want %v", got, want)
	}
}

// blank puts a new tag on the reader.
func (w *world) blank(capacity ...protocol.Capacity) tagtest.Tag {
	w.tag = w.kind.New(w.TB, capacity...)
	return w.tag
}

func (w *world) in(span time.Duration) protocol.Time { return protocol.TimeOf(w.now.Add(span)) }

// path returns the name of a file that does not exist yet.
func (w *world) path() string {
	w.files++
	return filepath.Join(w.dir, fmt.Sprint("file ", w.files))
}

// A party is a domain or a station, as one process sees it.
type party struct {
	*Domain
	w        *world
	warnings []string
}

func (w *world) open(path string) *party {
	p := &party{Domain: must(New(must(keystore.Open(path, w.lock)))), w: w}
	p.Now = func() time.Time { return w.now }
	p.Uptime = func() time.Duration { return w.now.Sub(bootTime) }
	p.Warn = func(message string) { p.warnings = append(p.warnings, message) }
	return p
}

func (w *world) create(contents *keystore.Contents) *party {
	return w.open(must(Create(w.path(), w.lock, contents, w.now)).store.Path())
}

// stranger returns a domain that holds nobody's card.
func (w *world) stranger(name string) *party { return w.create(must(keystore.NewDomain(name))) }

// domain returns a domain that has swapped cards with all earlier ones.
func (w *world) domain(name string) *party {
	p := w.stranger(name)
	for _, other := range w.parties {
		w.ok(p.imports(must(other.CardFile())))
		w.ok(other.imports(must(p.CardFile())))
	}
	w.parties = append(w.parties, p)
	return p
}

// again returns p as the next command would find it.
func (p *party) again() *party { return p.w.open(p.store.Path()) }

// backup returns a copy of p's key store as it is now.
func (p *party) backup() *party {
	path := p.w.path()
	p.w.ok(os.WriteFile(path, must(os.ReadFile(p.store.Path())), 0o600))
	return p.w.open(path)
}

func (p *party) imports(files ...[]byte) ([]FileInfo, error) {
	var inputs []Input
	for i, file := range files {
		for _, f := range must(envelope.Parse(string(file))) {
			inputs = append(inputs, Input{fmt.Sprint("input ", i), f})
		}
	}
	return p.Import(inputs, ImportOptions{})
}

// tap presents the world's tag afresh.
func (p *party) tap() *Tap {
	p.w.tag.Reset()
	p.w.ok(session.Select(p.w.tag))
	return p.Tap(p.w.tag)
}

// definition returns a shipped class, with more top-level lines.
func definition(name string, lines ...string) *class.Class {
	source := string(must(configs.Classes.ReadFile("classes/" + name + ".yaml")))
	return must(class.Parse(name, source+strings.Join(lines, "\n")))
}

func (p *party) define(name string, lines ...string) *Class {
	return must(p.CreateClass(definition(name, lines...)))
}

func (p *party) class(name string) *Class { return must(p.Class(name)) }

func values(args ...string) []class.Assignment { return must(class.ParseAssignments(args)) }

func (p *party) install(name string, args ...string) (ObjectOutcome, error) {
	image, err := p.NewObject(p.class(name), values(args...))
	if err != nil {
		return ObjectOutcome{}, err
	}
	return p.tap().Install(image)
}

// owns takes the tag on the reader and installs an object on it.
func (p *party) owns(name string, args ...string) keystore.ID {
	p.w.ok(p.tap().Take(nil))
	return must(p.install(name, args...)).Object
}

func (p *party) request(id, ref string, args ...string) (Answer, error) {
	c, method, err := p.SplitMethod(ref)
	if err != nil {
		return Answer{}, err
	}
	call, err := p.NewCall(c, method, values(args...))
	if err != nil {
		return Answer{}, err
	}
	return p.tap().Call(call, id)
}

func (p *party) call(ref string, args ...string) (Answer, error) { return p.request("", ref, args...) }

// gets returns one field of a call's result, which must succeed.
func (p *party) gets(field, ref string, args ...string) any {
	p.w.Helper()
	answer, err := p.call(ref, args...)
	p.w.ok(err)
	for _, v := range answer.Result {
		if v.Name == field {
			return v.Value
		}
	}
	return nil
}

// ship transfers the tag, and returns the hand-over file.
func (p *party) ship(to *party) string {
	path := p.w.path()
	p.w.ok(p.tap().Transfer(must(p.Transferring(path, to.card))))
	return path
}

func (p *party) claim(path string) (Outcome, error) {
	h, err := p.Incoming(path, false)
	if err != nil {
		return Outcome{}, err
	}
	return p.tap().Claim(h, false)
}

// invite grants access, and returns the hand-over file.
func (p *party) invite(to *party, rights protocol.Rights, shareID bool) string {
	path := p.w.path()
	p.w.ok(p.tap().Grant(must(p.Granting(path, to.card, shareID)), rights))
	return path
}

func (p *party) accept(path string) (Outcome, error) {
	h, err := p.Incoming(path, true)
	if err != nil {
		return Outcome{}, err
	}
	return p.tap().Accept(h)
}

func (p *party) admit(rights protocol.Rights, members ...*party) {
	for _, member := range members {
		p.w.ok(member.accept(p.invite(member, rights, false)))
	}
}

// permission completes terms for CLASS.METHOD,METHOD.
func (p *party) permission(to *party, ref string, terms Permission) Permission {
	name, methods, _ := strings.Cut(ref, ".")
	terms.Class, terms.Methods, terms.To = p.class(name), strings.Split(methods, ","), to.card
	return terms
}

// minted returns the file of a token that never expires.
func (p *party) minted(to *party, ref string) []byte {
	_, file, err := p.Mint(p.permission(to, ref, Permission{Expiry: protocol.Never}))
	return must(file, err)
}

// permit mints a token, good for 30 days unless terms say otherwise, and has it imported.
func (p *party) permit(to *party, ref string, terms Permission) (serial uint32) {
	p.w.Helper()
	if terms.Expiry == 0 {
		terms.Expiry = p.w.in(30 * day)
	}
	info, file, err := p.Mint(p.permission(to, ref, terms))
	p.w.ok(err)
	p.w.ok(to.imports(file))
	return info.Serial
}

func (p *party) delegate(to *party, ref string, terms Permission) (TokenInfo, error) {
	info, file, err := p.Delegate(p.permission(to, ref, terms))
	if err == nil {
		_, err = to.imports(file)
	}
	return info, err
}

func agree([]TokenInfo) error { return nil }

func (p *party) export(name string, permits ...string) []byte {
	_, file, err := p.ExportStation(name, permits, p.w.in(7*day))
	p.w.ok(err)
	return file
}

// station enrols a new station and gives it its keys.
func (p *party) station(name string, permits ...string) *party {
	s := p.w.create(must(keystore.NewStation(name)))
	p.w.ok(p.AddStation(s.card))
	p.w.ok(s.imports(p.export(name, permits...), must(p.CardFile())))
	return s
}
