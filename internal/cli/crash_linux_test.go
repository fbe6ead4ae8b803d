package cli_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/rfidctl/rfidctl/internal/testkit/soak"
)

// A crash is a command that writes, with what must hold once it has been stopped and run again.
type crash struct {
	before, command string
	after           func(world)
}

func doing(script string) func(world) { return func(w world) { w.do(script) } }

func crashes() map[string]crash {
	all := map[string]crash{
		"init":   {"", "third keystore init --name third", doing("third keystore info => third")},
		"import": {installed + admitted + "maker token mint --class purse --to shop --expires 1d -o @token --method pay", "shop import @token", doing("shop object call purse pay amount=1")},
		"mint":   {installed + admitted, "maker token mint --class purse --to shop --expires 1d -o @token --method pay", world.useAndRevokeToken},
		"rotate": {taken, "maker epoch rotate", doing("maker tag id => owner")},
	}
	for _, name := range []string{"take", "transfer", "claim", "grant", "install", "rekey", "issuer lock", "pay"} {
		change := changes[name]
		all[name] = crash{change.before, change.command, doing(change.after)}
	}
	return all
}

// faulty runs a command under strace, which tampers with one kind of system call. It reports whether
// the tampering was reached.
func (w world) faulty(command, call, tamper string) (reached bool, code int, output string) {
	log := w.path("strace.log")
	strace := []string{"-qq", "-o", log, "-e", "trace=" + call, "-e", "inject=" + call + ":" + tamper, "rfidctl"}
	cmd := exec.Command("strace", append(strace, w.args(command)...)...)
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil {
		w.t.Fatal(err)
	}
	trace := w.read("strace.log")
	return strings.Contains(trace, "INJECTED") || strings.Contains(trace, "SIGKILL"), cmd.ProcessState.ExitCode(), string(out)
}

// useAndRevokeToken fails unless the minted token works, and the maker has a record of it. The serial is
// looked up, because a cloned key store knows that it is a copy, and skips ahead.
func (w world) useAndRevokeToken() {
	w.do("shop import @token; shop object call purse pay amount=1")
	var held []struct{ Serial uint32 }
	check(w.t, json.Unmarshal([]byte(w.do("shop token list --json").stdout), &held))
	if len(held) != 1 {
		w.t.Fatalf("the shop holds %d tokens, want 1", len(held))
	}
	w.do(fmt.Sprintf("maker token revoke %d", held[0].Serial))
}

// TestKillsAndFullDisks stops each command at every call that writes, by SIGKILL or by a disk that is
// full from then on. Both key stores must open, and running the command again must leave all well.
func TestKillsAndFullDisks(t *testing.T) {
	t.Parallel()
	needTool(t, "strace")
	// The question marks let strace pass over calls that this architecture lacks.
	calls := []string{"write", "fsync", "?renameat", "renameat2", "unlinkat", "mkdirat"}
	for name, c := range crashes() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			soak.Sample(t, 6)
			start := newWorld(t)
			start.do(c.before)
			points := 0
			for _, call := range calls {
				for _, tamper := range []string{"signal=KILL:when=%d", "error=ENOSPC:when=%d+"} {
					for n := 1; ; n++ {
						w := start.clone(t)
						reached, code, output := w.faulty(c.command, call, fmt.Sprintf(tamper, n))
						if !reached && code != 0 {
							t.Fatalf("untampered: exit %d: %s", code, output)
						} else if !reached {
							break
						}
						points++
						t.Logf("%s: "+tamper+": exit %d: %s", call, n, code, output)
						w.do("maker keystore info; shop keystore info")
						// A run that was stopped after its last change leaves the next one nothing to do.
						if again := w.run(c.command); !slices.Contains([]int{0, 2, 5}, again.code) {
							t.Fatalf("run again: exit %d: %s", again.code, again.stderr)
						}
						c.after(w)
					}
				}
			}
			if points < 8 {
				t.Errorf("only %d points were reached", points)
			}
			t.Logf("%d crash points", points)
		})
	}
}

// TestKeysAreOnDiskBeforeTheTagChanges reads the order of system calls in a transfer: the key store and
// the hand-over are each flushed, renamed and their folder flushed, before the tag's file is touched.
func TestKeysAreOnDiskBeforeTheTagChanges(t *testing.T) {
	t.Parallel()
	needTool(t, "strace")
	w := newWorld(t)
	w.do(taken)
	strace := []string{"-qq", "-o", w.path("log"), "-e", "trace=fsync,?renameat,renameat2", "rfidctl"}
	check(t, exec.Command("strace", append(strace, w.args("maker tag transfer --to shop -o @deed")...)...).Run())
	var order []string
	for line := range strings.Lines(w.read("log")) {
		if target := regexp.MustCompile(`^rename.*/([a-z.]+)"`).FindStringSubmatch(line); target != nil {
			order = append(order, target[1])
		} else if strings.HasPrefix(line, "fsync") {
			order = append(order, "sync")
		}
	}
	// The witness is written between them where the file system keeps a file's time of birth.
	want := regexp.MustCompile(`sync maker.keystore sync (sync maker.keystore.witness sync )?sync deed sync`)
	if before, _, ok := strings.Cut(strings.Join(order, " "), "the.tag"); !ok || !want.MatchString(before) {
		t.Errorf("the order is: %s", order)
	}
}

func TestParallelCommandsLoseNothing(t *testing.T) {
	t.Parallel()
	const each = 8
	w := newWorld(t)
	var running sync.WaitGroup
	var mu sync.Mutex
	outputs := map[string]bool{}
	for i := range each {
		for _, command := range []string{
			"maker epoch rotate",
			"maker token mint --class purse --to shop --expires never --method pay -o @token" + strconv.Itoa(i),
		} {
			running.Go(func() {
				out, err := exec.Command("rfidctl", w.args(command)...).Output()
				if err != nil {
					t.Errorf("%s: %v", command, err)
				}
				mu.Lock()
				defer mu.Unlock()
				outputs[regexp.MustCompile(`(token|Epoch) \d+`).FindString(string(out))] = true
			})
		}
	}
	running.Wait()
	if len(outputs) != 2*each {
		t.Errorf("serials and epochs: %v", slices.Sorted(maps.Keys(outputs)))
	}
	w.do(fmt.Sprintf(`maker keystore info --json => "tokens_minted":%d; maker keystore info --json => "epoch":%d`, each, each+1))
	info, err := os.Stat(w.path("maker.keystore"))
	if err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("%v, %v", info, err)
	}
}
