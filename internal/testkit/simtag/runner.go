// Package simtag runs the real applet in jCardSim, for tests. One JVM holds any number of tags.
//
// It shares no code with capvm, and so checks that interpreter. Besides the rules of
// javacard.ErrBroken, it holds the applet to making every persistent change through its seam.
package simtag

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
	"github.com/rfidctl/rfidctl/internal/testkit/need"
)

// ErrMissing reports that Java or the simulator's jar is not there.
var ErrMissing = errors.New("the simulator is missing")

const jarPath = "tagapplet/target/tagsim.jar"

// startDir is read at once, since a test may change directory.
var startDir, _ = os.Getwd()

// The requests and outcomes of the pipe, which Stdio.java describes.
const (
	opNew = iota + 1
	opTransmit
	opReset
	opMemory
	opDrop
)

const (
	done = iota
	powerLost
	refused
	failed
)

// A Runner is one JVM. It is safe for concurrent use, and ends at the latest with this process.
type Runner struct {
	lastTag atomic.Uint32

	mu      sync.Mutex
	jvm     *exec.Cmd
	toJVM   io.WriteCloser
	fromJVM *bufio.Reader
}

var shared = sync.OnceValues(Start)

// Require returns the test binary's one runner. Without the simulator, the test ends as need.Missing says.
func Require(t testing.TB) *Runner {
	t.Helper()
	need.Service(t, "JVM")
	r, err := shared()
	if errors.Is(err, ErrMissing) {
		need.Missing(t, err)
	}
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// Jar returns the path of the simulator's jar, in the checkout that this process was started in.
func Jar() (string, error) {
	for dir := startDir; ; dir = filepath.Dir(dir) {
		jar := filepath.Join(dir, jarPath)
		if _, err := os.Stat(jar); err == nil {
			return jar, nil
		}
		if dir == filepath.Dir(dir) {
			return "", fmt.Errorf(`%w: "make applet" builds %s`, ErrMissing, jarPath)
		}
	}
}

// Start starts a runner of the caller's own.
func Start() (*Runner, error) {
	jar, err := Jar()
	if err != nil {
		return nil, err
	}
	// The JVM's own warnings must stay out of the pipe.
	jvm := exec.Command("java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-Xms32m",
		"-XX:+DisplayVMOutputToStderr", "-Xlog:disable", "-jar", jar, "--stdio")
	if jvm.Err != nil {
		return nil, fmt.Errorf("%w: %w", ErrMissing, jvm.Err)
	}
	toJVM, err := jvm.StdinPipe()
	if err != nil {
		return nil, err
	}
	fromJVM, err := jvm.StdoutPipe()
	if err != nil {
		return nil, err
	}
	jvm.Stderr = os.Stderr
	if err := jvm.Start(); err != nil {
		return nil, err
	}
	return &Runner{jvm: jvm, toJVM: toJVM, fromJVM: bufio.NewReader(fromJVM)}, nil
}

// Close ends a runner from Start, and its tags.
func (r *Runner) Close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	return errors.Join(r.toJVM.Close(), r.jvm.Wait())
}

type reply struct {
	outcome     byte
	body, trace []byte
}

func (r *Runner) exchange(op byte, tag uint32, cutAtWrite int, body []byte) (reply, error) {
	request := []byte{op}
	for _, n := range []uint32{tag, uint32(cutAtWrite), uint32(len(body))} {
		request = binary.BigEndian.AppendUint32(request, n)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if _, err := r.toJVM.Write(append(request, body...)); err != nil {
		return reply{}, ended(err)
	}
	var head [9]byte
	if _, err := io.ReadFull(r.fromJVM, head[:]); err != nil {
		return reply{}, ended(err)
	}
	n := binary.BigEndian.Uint32(head[1:])
	rest := make([]byte, n+binary.BigEndian.Uint32(head[5:]))
	if _, err := io.ReadFull(r.fromJVM, rest); err != nil {
		return reply{}, ended(err)
	}
	if head[0] == failed {
		return reply{}, fmt.Errorf("%w: %s", javacard.ErrBroken, rest[:n])
	}
	return reply{head[0], rest[:n:n], rest[n:]}, nil
}

func ended(err error) error { return fmt.Errorf("the simulator has ended: %w", err) }
