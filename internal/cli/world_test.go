package cli_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/testkit/scratch"
)

// A world is a folder with key stores and one mock tag.
type world struct {
	t   *testing.T
	dir string
}

// newWorld has a blank tag, and the domains maker and shop, of which maker has the class purse.
func newWorld(t *testing.T) world {
	w := world{t, t.TempDir()}
	w.do(`maker keystore init --name maker; maker domain export -o @maker.card
		shop keystore init --name shop; shop domain export -o @shop.card
		maker import @shop.card; shop import @maker.card; maker mock new @the.tag
		maker class example purse -o @purse.yaml; maker class create @purse.yaml`)
	return w
}

func (w world) clone(t *testing.T) world {
	twin := world{t, scratch.Dir(t)}
	check(t, os.CopyFS(twin.dir, os.DirFS(w.dir)))
	return twin
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (w world) path(name string) string { return filepath.Join(w.dir, name) }

func (w world) read(name string) string {
	w.t.Helper()
	content, err := os.ReadFile(w.path(name))
	check(w.t, err)
	return string(content)
}

func (w world) write(name, content string) {
	w.t.Helper()
	check(w.t, os.WriteFile(w.path(name), []byte(content), 0o600))
}

// args turns "WHO WORD..." into a command line. A word @NAME is that file of the world.
func (w world) args(line string, more ...string) []string {
	words := strings.Fields(line)
	args := []string{"--keystore", w.path(words[0] + ".keystore"), "--identity", w.path(words[0] + ".key"), "--reader", "mock:" + w.path("the.tag")}
	for _, word := range words[1:] {
		if name, isFile := strings.CutPrefix(word, "@"); isFile {
			word = w.path(name)
		}
		args = append(args, word)
	}
	return append(args, more...)
}

func (w world) run(line string, more ...string) run { return rfidctl(w.args(line, more...)...) }

// do runs commands, separated by semicolons or line ends. Each must succeed, or be refused if it starts
// with "!". After " => " comes text that its output must hold.
func (w world) do(script string) (last run) {
	w.t.Helper()
	for line := range strings.FieldsFuncSeq(script, func(r rune) bool { return r == ';' || r == '\n' }) {
		command, output, _ := strings.Cut(strings.TrimSpace(line), " => ")
		if command == "" {
			continue
		}
		want := 0
		if rest, refused := strings.CutPrefix(command, "!"); refused {
			command, want = rest, 5
		}
		if last = w.run(command); last.code != want || !strings.Contains(last.stdout, output) {
			w.t.Fatalf("%s: exit %d, want %d with %q:\n%s%s", command, last.code, want, output, last.stdout, last.stderr)
		}
	}
	return last
}

const (
	taken     = "maker tag take --id 0a; "
	installed = taken + "maker object install purse balance=10; "
	invited   = "maker tag grant --to shop -o @invite; "
	admitted  = invited + "shop tag accept @invite; "
	shipped   = "maker tag transfer --to shop -o @deed; "
	balance   = "maker object call purse balance --json => "
)

func permitted(method string) string {
	return "maker token mint --class purse --to shop --expires 1d -o @token --method " + method + "; shop import @token; "
}

// changes are the commands that change a tag: how to get there, and what is true after.
var changes = map[string]struct{ before, command, after string }{
	"take":        {"", "maker tag take --id 0a", `maker tag id --json => "0a"` + "; maker ledger show 0a => taken; !shop tag take"},
	"transfer":    {taken, "maker tag transfer --to shop -o @deed", "maker ledger show 0a => shipped; !maker tag id; shop tag claim @deed"},
	"claim":       {taken + shipped, "shop tag claim @deed", "shop tag id => 0a; shop ledger show 0a => claimed; !maker tag claim @deed"},
	"claim anew":  {taken + shipped, "shop tag claim @deed --new-id", "shop tag id => owner"},
	"take back":   {taken + shipped, "maker tag claim @deed", "maker tag id => owner; !shop tag claim @deed"},
	"relinquish":  {installed, "maker tag relinquish --yes", "maker tag take; " + balance + ":10}"},
	"wipe":        {installed, "maker tag relinquish --wipe --yes", `shop tag take; shop tag info --json => "objects":[]`},
	"grant":       {taken, "maker tag grant --to shop -o @invite", "shop tag accept @invite"},
	"accept":      {taken + invited, "shop tag accept @invite", "shop tag id => member"},
	"revoke":      {taken + admitted, "maker tag revoke shop", "!shop tag id; maker tag id"},
	"reencrypt":   {taken + admitted, "maker tag reencrypt", "shop tag id; maker tag id"},
	"reset clock": {taken + "maker tag id --now 2150-01-01", "maker tag reset-clock", `maker tag info --json => "clock":"20`},
	"new epoch":   {taken + "maker epoch rotate", "maker tag id", `maker tag id --json => "epoch":2`},
	"install":     {taken, "maker object install purse balance=10", balance + ":10}; maker ledger show 0a => purse"},
	"update":      {installed, "maker object update purse balance=7", balance + ":7}"},
	"rekey":       {installed + admitted + permitted("rekey"), "shop object rekey purse", "shop object call purse balance => 10; !maker object call purse balance"},
	"issuer lock": {taken, "maker object rekey manager", `maker tag info --json => "issuer_lock":true`},
	"delete":      {installed, "maker object delete purse --yes", `maker tag info --json => "objects":[]`},
	"delete by token": {installed + admitted + permitted("delete"), "shop object delete purse --yes",
		`maker tag info --json => "objects":[]`},
	"sync": {installed + admitted + permitted("pay") + "maker token revoke 1", "maker object sync purse", "!shop object call purse pay amount=1"},
	"pay":  {installed, "maker object call purse pay amount=3 --request-id r1", balance + ":7}"},
	"pay once": {installed + admitted + permitted("pay --once"), "shop object call purse pay amount=3 --request-id r1",
		balance + ":7}; !shop object call purse pay amount=3"},
}
