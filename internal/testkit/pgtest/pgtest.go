// Package pgtest runs a private PostgreSQL server for tests.
package pgtest

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/rfidctl/rfidctl/internal/testkit/need"
)

// Server is a PostgreSQL server on loopback, with its data in a temporary folder.
type Server struct {
	URL      string // of the database "postgres", with the password
	Password string

	bin, dir string
	port     int
	running  *exec.Cmd
	exited   chan struct{}
}

// Start starts a server, which is stopped and removed when the test ends. Without Debian's
// postgresql package the test ends as need.Missing says.
func Start(t testing.TB) *Server {
	t.Helper()
	need.Service(t, "PostgreSQL")
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if len(found) == 0 {
		missing(t, "PostgreSQL is not installed in /usr/lib/postgresql")
	}
	// Not t.TempDir, whose parent an unprivileged user cannot enter.
	dir, err := os.MkdirTemp("", "pgtest")
	check(t, err)
	s := &Server{Password: rand.Text(), bin: filepath.Dir(found[len(found)-1]), dir: dir}
	t.Cleanup(func() {
		s.Stop()
		os.RemoveAll(dir)
	})
	check(t, os.WriteFile(filepath.Join(dir, "password"), []byte(s.Password), 0o644)) // the folder is private
	initdb := s.command(t, "initdb", "-D", "data", "-U", "rfidctl", "--pwfile=password", "--auth=scram-sha-256",
		"--encoding=UTF8", "--no-locale", "--no-sync")
	if out, err := initdb.CombinedOutput(); err != nil {
		t.Fatalf("initdb: %v\n%s", err, out)
	}
	s.port = freePort(t)
	s.URL = s.url("postgres")
	s.Restart(t)
	return s
}

// NewDatabase creates an empty database and returns its URL.
func (s *Server) NewDatabase(t testing.TB) string {
	t.Helper()
	name := "test_" + strings.ToLower(rand.Text())
	check(t, s.exec("CREATE DATABASE "+name))
	return s.url(name)
}

// Stop ends the server at once, as a crash would. What was committed survives.
func (s *Server) Stop() {
	if s.running != nil {
		_ = s.running.Process.Signal(immediateShutdown) // fails only if it has exited
		<-s.exited
		s.running = nil
	}
}

// Restart stops the server if it is running, and starts it at the same URL.
func (s *Server) Restart(t testing.TB) {
	t.Helper()
	s.Stop()
	var log strings.Builder
	cmd := s.command(t, "postgres", "-D", "data", "-h", "127.0.0.1", "-p", strconv.Itoa(s.port), "-k", "")
	cmd.Stderr = &log
	check(t, cmd.Start())
	exited := make(chan struct{})
	s.running, s.exited = cmd, exited
	go func() {
		_ = cmd.Wait() // Stop makes it fail
		close(exited)
	}()
	if !s.waitUntilReady() {
		s.Stop()
		t.Fatalf("PostgreSQL did not start:\n%s", &log)
	}
}

// waitUntilReady reports whether the server came to answer, rather than exit or hang.
func (s *Server) waitUntilReady() bool {
	deadline := time.After(2 * time.Minute)
	for s.exec("SELECT 1") != nil {
		select {
		case <-time.After(20 * time.Millisecond):
		case <-s.exited:
			return false
		case <-deadline:
			return false
		}
	}
	return true
}

func (s *Server) url(database string) string {
	return fmt.Sprintf("postgres://rfidctl:%s@127.0.0.1:%d/%s?sslmode=disable", s.Password, s.port, database)
}

func (s *Server) exec(statement string) error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	conn, err := pgx.Connect(ctx, s.URL)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, statement)
	return err
}

func (s *Server) command(t testing.TB, name string, args ...string) *exec.Cmd {
	t.Helper()
	cmd := exec.Command(filepath.Join(s.bin, name), args...)
	cmd.Dir = s.dir
	check(t, confine(cmd))
	return cmd
}

// missing ends the test for lack of a program.
func missing(t testing.TB, what string) {
	t.Helper()
	need.Missing(t, what+`; "make test" installs it`)
}

func freePort(t testing.TB) int {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	return listener.Addr().(*net.TCPAddr).Port
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("PostgreSQL for tests: %v", err)
	}
}
