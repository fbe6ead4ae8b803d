//go:build unix

package cli_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/creack/pty"

	"github.com/rfidctl/rfidctl/internal/testkit/pgtest"
)

// A plant is a folder with the domains maker and shop, and an id list.
type plant struct {
	t   *testing.T
	dir string
	env []string
}

func plantID(i int) string { return fmt.Sprintf("3074257bf7194e40%08x", i) }

func newPlant(t *testing.T, ids int) *plant {
	p := &plant{t: t, dir: t.TempDir()}
	for _, who := range []string{"maker", "shop"} {
		p.run(who, "keystore", "init", "--name", who)
		p.run(who, "domain", "export", "-o", who+".card")
	}
	p.run("maker", "import", "shop.card")
	p.run("shop", "import", "maker.card")
	retail, err := filepath.Abs("../../configs/classes/retail.yaml")
	p.check(err)
	p.run("maker", "class", "create", retail)
	var list strings.Builder
	list.WriteString("id,retail.sku\n")
	for i := range ids {
		fmt.Fprintf(&list, "%s,sku-%d\n", plantID(i), i)
	}
	p.write("ids.csv", []byte(list.String()))
	return p
}

func (p *plant) check(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

func (p *plant) write(name string, content []byte) {
	p.check(os.WriteFile(filepath.Join(p.dir, name), content, 0o600))
}

func (p *plant) command(who string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(p.t.Context(), "rfidctl", append(args, "--keystore", who+".keystore", "--identity", who+".key")...)
	cmd.Dir, cmd.Env, cmd.Stderr = p.dir, append(os.Environ(), p.env...), new(strings.Builder)
	return cmd
}

func (p *plant) run(who string, args ...string) string {
	p.t.Helper()
	cmd := p.command(who, args...)
	out, err := cmd.Output()
	if err != nil {
		p.t.Fatalf("%v: %v\n%s", args, err, cmd.Stderr)
	}
	return string(out)
}

func provisionFrom(folder string, more ...string) []string {
	return append([]string{"batch", "provision", "--ids", "ids.csv", "--install", "retail", "--reader", "mock:" + folder}, more...)
}

// disturb runs cmd, calls act once that many tags are done, and returns the exit code. The pipe holds
// few lines, so a long run cannot end before that.
func (p *plant) disturb(cmd *exec.Cmd, after int, act func()) int {
	out, err := cmd.StdoutPipe()
	p.check(err)
	p.check(cmd.Start())
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if strings.Contains(lines.Text(), `"status":"done"`) {
			if after--; after == 0 {
				act()
			}
		}
	}
	_ = cmd.Wait() // the code says it all
	return cmd.ProcessState.ExitCode()
}

// wantEachIDOnce asks the tags themselves, and none of the ledgers.
func (p *plant) wantEachIDOnce(n int, owner string, folders ...string) {
	p.t.Helper()
	args := []string{"tag", "watch", "--json", "--call", "retail.read"}
	for _, folder := range folders {
		args = append(args, "--reader", "mock:"+folder)
	}
	skus := map[string]string{}
	for line := range strings.Lines(p.run(owner, args...)) {
		var tag struct {
			ID, Role string
			Result   struct{ SKU string }
		}
		p.check(json.Unmarshal([]byte(line), &tag))
		if _, twice := skus[tag.ID]; twice || tag.Role != "owner" {
			p.t.Fatalf("a tag is not owned, or has another's id: %s", line)
		}
		skus[tag.ID] = tag.Result.SKU
	}
	for i := range max(n, len(skus)) {
		if got, want := skus[plantID(i)], fmt.Sprint("sku-", i); got != want {
			p.t.Fatalf("%s has sku %q, want %q", plantID(i), got, want)
		}
	}
}

// usePostgres gives the password the way the manual advises.
func (p *plant) usePostgres(server *pgtest.Server) {
	address, err := url.Parse(server.URL)
	p.check(err)
	address.User = url.User(address.User.Username())
	p.write("pgpass", []byte("*:*:*:*:"+server.Password+"\n"))
	p.env = []string{"RFIDCTL_LEDGER=" + address.String(), "PGPASSFILE=pgpass"}
}

func TestBatchTwoLinesOnOnePostgreSQLLedger(t *testing.T) {
	t.Parallel()
	const each = 1000
	server := pgtest.Start(t)
	p := newPlant(t, 2*each)
	p.usePostgres(server)
	for _, folder := range []string{"east", "west"} {
		p.run("maker", "mock", "new", folder, "--count", fmt.Sprint(each))
	}
	ship := []string{"--transfer-to", "shop", "-o", "shipment"}
	p.run("maker", provisionFrom("east", append(ship, "--count", "1")...)...)
	for _, suffix := range []string{".keystore", ".key"} { // the second machine's copies
		file, err := os.ReadFile(filepath.Join(p.dir, "maker"+suffix))
		p.check(err)
		p.write("copy"+suffix, file)
	}

	east := p.command("maker", provisionFrom("east", ship...)...)
	p.check(east.Start())
	for range 3 {
		west := p.command("copy", provisionFrom("west", ship...)...)
		// Another command runs first, so that the kill lands anywhere in a tap rather than between two.
		if code := p.disturb(west, 100, func() { p.run("maker", "ledger", "show", plantID(0)); p.check(west.Process.Kill()) }); code != -1 {
			t.Fatalf("the line was not killed, but exited %d:\n%s", code, west.Stderr)
		}
	}
	p.run("copy", provisionFrom("west", ship...)...)
	if err := east.Wait(); err != nil {
		t.Fatalf("%v\n%s", err, east.Stderr)
	}

	if shipped := strings.Count(p.run("maker", "ledger", "export"), ",shipped,false,retail,taken,"); shipped != 2*each {
		t.Errorf("the ledger shows %d tags shipped", shipped)
	}
	p.run("shop", "batch", "claim", "shipment", "--reader", "mock:east", "--reader", "mock:west")
	p.run("maker", "token", "mint", "--class", "retail", "--method", "read", "--to", "shop", "--expires", "1d", "-o", "token")
	p.run("shop", "import", "token")
	p.wantEachIDOnce(2*each, "shop", "east", "west")
}

// A run with --wait and a list longer than its folder cannot end before it is disturbed.
func TestBatchStopsAndResumes(t *testing.T) {
	t.Parallel()
	const n = 20
	resume := func(p *plant, cmd *exec.Cmd, act func(), says string) {
		p.run("maker", "mock", "new", "crate", "--count", fmt.Sprint(n-1))
		code := p.disturb(cmd, 3, func() {
			act()
			p.run("maker", "mock", "new", "crate", "--count", "1")
		})
		if said := fmt.Sprint(cmd.Stderr); code != 1 || !strings.Contains(said, says) || !strings.Contains(said, "tags provisioned") {
			p.t.Fatalf("exit %d:\n%s", code, said)
		}
	}
	t.Run("Ctrl-C", func(t *testing.T) {
		p := newPlant(t, n)
		cmd := p.command("maker", provisionFrom("crate", "--wait", "1m")...)
		resume(p, cmd, func() { p.check(cmd.Process.Signal(syscall.SIGINT)) }, "interrupted")
		if left := p.run("maker", "ledger", "list", "--state", "provisioning"); left != "" {
			t.Errorf("the tag in hand was not finished:\n%s", left)
		}
		p.run("maker", provisionFrom("crate")...)
		p.wantEachIDOnce(n, "maker", "crate")
	})
	t.Run("lost database", func(t *testing.T) {
		server := pgtest.Start(t)
		p := newPlant(t, n)
		p.env = []string{"RFIDCTL_LEDGER=" + server.URL}
		cmd := p.command("maker", provisionFrom("crate", "--wait", "1m")...)
		resume(p, cmd, server.Stop, "cannot use ledger postgres://rfidctl@127.0.0.1")
		if strings.Contains(fmt.Sprint(cmd.Stderr), server.Password) {
			t.Error("the password was printed")
		}
		server.Restart(t)
		p.run("maker", provisionFrom("crate")...)
		p.wantEachIDOnce(n, "maker", "crate")
	})
}

func TestBatchOnATerminal(t *testing.T) {
	t.Parallel()
	p := newPlant(t, 3)
	p.env = []string{"TERM=xterm", "NO_COLOR=1"}
	p.run("maker", "mock", "new", "crate", "--count", "4")
	p.run("shop", "tag", "take", "--reader", "mock:crate/000002.tag")
	screen := func(args []string, wants ...string) {
		cmd := p.command("maker", args...)
		cmd.Stderr = nil
		terminal, err := pty.Start(cmd)
		p.check(err)
		defer terminal.Close()
		shown, _ := io.ReadAll(terminal) // Linux ends a terminal with an error
		_ = cmd.Wait()
		for _, want := range wants {
			if !regexp.MustCompile(want).Match(shown) || strings.Contains(string(shown), "{") {
				t.Errorf("want %s and no JSON in:\n%q", want, shown)
			}
		}
	}
	screen(provisionFrom("crate", "--dry-run"), `LINE +ID +retail.sku`, `\n4 +`+plantID(2)+` +sku-2`, `good for 3 tags`)
	screen(provisionFrom("crate"), `Present the first tag`, `Present the next tag +33% .*1/3, \d+ tags/\w+\) \[\d+s:\d+s\]`,
		`\rdone +`+plantID(0), `\rset-aside +mock:crate/000002.tag: +the tag has an owner`, `Set it aside`,
		`3 tags provisioned, 0 already done, 1 set aside.\r\n  mock:crate/000002.tag: +the tag has an owner`)
	screen([]string{"batch", "reencrypt", "--reader", "mock:crate"}, `Present the next tag .*\(3/-`, `3 tags re-encrypted`)
}
