// Servecap puts a blank tag, interpreted from a CAP file, into a slot of vpcd on this machine. PC/SC
// programs then see it as a card. It is for tests: the tag's keys are lost when it ends.
//
// Usage:
//
//	servecap [-port N] FILE.cap
package main

import (
	"context"
	"crypto/rand"
	"flag"
	"fmt"
	"net"
	"os"
	"os/signal"
	"strconv"
	"syscall"

	"github.com/rfidctl/rfidctl/internal/card/vpcd"
	"github.com/rfidctl/rfidctl/internal/testkit/capvm"
)

func main() {
	port := flag.Int("port", 35963, "the port of vpcd's slot, on 127.0.0.1")
	flag.Parse()
	if flag.NArg() != 1 {
		fmt.Fprintln(os.Stderr, "usage: servecap [-port N] FILE.cap")
		os.Exit(2)
	}
	if err := serve(flag.Arg(0), *port); err != nil {
		fmt.Fprintln(os.Stderr, "servecap:", err)
		os.Exit(1)
	}
}

func serve(path string, port int) error {
	capFile, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	program, err := capvm.Load(capFile)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	var seed [16]byte
	rand.Read(seed[:])
	card, err := program.Install(seed, nil)
	if err != nil {
		return err
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	address := net.JoinHostPort("127.0.0.1", strconv.Itoa(port))
	return vpcd.Serve(ctx, address, card, func() { fmt.Println("serving", path, "to vpcd at", address) })
}
