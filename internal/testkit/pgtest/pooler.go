package pgtest

import (
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"
)

// poolerConfig takes the server's port, the pooler's port and the size of each pool. Round robin makes
// a client's next transaction likely to get another connection than its last.
const poolerConfig = `[databases]
* = host=127.0.0.1 port=%d
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = scram-sha-256
auth_file = pooler.users
pool_mode = transaction
default_pool_size = %d
server_round_robin = 1
log_connections = 0
log_disconnections = 0
`

// A Pooler is a PgBouncer in transaction mode, in front of a Server.
type Pooler struct{ address string }

// StartPooler starts a PgBouncer that has at most size connections to each database, and stops it when
// the test ends. Without Debian's pgbouncer package it skips or fails the test, as Start does.
func (s *Server) StartPooler(t testing.TB, size int) *Pooler {
	t.Helper()
	const program = "/usr/sbin/pgbouncer"
	if _, err := os.Stat(program); err != nil {
		missing(t, "PgBouncer is not installed in /usr/sbin")
	}
	port := freePort(t)
	check(t, os.WriteFile(filepath.Join(s.dir, "pooler.ini"), fmt.Appendf(nil, poolerConfig, s.port, port, size), 0o644))
	check(t, os.WriteFile(filepath.Join(s.dir, "pooler.users"), fmt.Appendf(nil, "%q %q\n", "rfidctl", s.Password), 0o644))

	var log strings.Builder
	cmd := exec.Command(program, "pooler.ini")
	cmd.Dir, cmd.Stderr = s.dir, &log
	check(t, confine(cmd))
	check(t, cmd.Start())
	stop := func() {
		_ = cmd.Process.Kill() // fails only if it has exited
		_ = cmd.Wait()
	}
	t.Cleanup(stop)

	address := net.JoinHostPort("127.0.0.1", strconv.Itoa(port))
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		conn, err := net.Dial("tcp", address)
		if err != nil {
			continue
		}
		conn.Close()
		return &Pooler{address}
	}
	stop()
	t.Fatalf("PgBouncer did not start:\n%s", &log)
	return nil
}

// URL returns the way through the pooler to the database at one of the server's URLs.
func (p *Pooler) URL(t testing.TB, direct string) string {
	t.Helper()
	pooled, err := url.Parse(direct)
	check(t, err)
	pooled.Host = p.address
	return pooled.String()
}
