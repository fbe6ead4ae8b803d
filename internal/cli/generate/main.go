// Generate writes completions/ and man/ from the command tree. Run it as `make generate`.
package main

import (
	"bytes"
	"errors"
	"log"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"

	"github.com/rfidctl/rfidctl/internal/cli"
)

// folders hold generated files and nothing else.
var folders = []string{"completions", "man"}

// scripts are named as each shell looks for them.
var scripts = map[string]string{"bash": "rfidctl.bash", "zsh": "_rfidctl", "fish": "rfidctl.fish", "powershell": "rfidctl.ps1"}

func main() {
	if err := write("."); err != nil {
		log.Fatal(err)
	}
}

func write(top string) error {
	files, err := render()
	if err != nil {
		return err
	}
	for _, folder := range folders {
		if err := os.RemoveAll(filepath.Join(top, folder)); err != nil {
			return err
		}
		if err := os.Mkdir(filepath.Join(top, folder), 0o755); err != nil {
			return err
		}
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(top, name), content, 0o644); err != nil {
			return err
		}
	}
	return nil
}

// render returns every generated file by its path.
func render() (map[string][]byte, error) {
	files := map[string][]byte{}
	for shell, name := range scripts {
		var script, complaint bytes.Buffer
		if cli.Main([]string{"completion", shell}, cli.Streams{Out: &script, Err: &complaint}) != 0 {
			return nil, errors.New(complaint.String())
		}
		files["completions/"+name] = script.Bytes()
	}
	return files, addManPages(files, cli.NewRoot())
}

// addManPages adds a page for c and for each command under it. The pages have no date, so that they
// change only when their commands do.
func addManPages(files map[string][]byte, c *cobra.Command) error {
	c.DisableAutoGenTag = true
	var page bytes.Buffer
	date := time.Unix(0, 0).UTC()
	if err := doc.GenMan(c, &doc.GenManHeader{Section: "1", Source: "rfidctl", Manual: "rfidctl manual", Date: &date}, &page); err != nil {
		return err
	}
	files["man/"+strings.ReplaceAll(c.CommandPath(), " ", "-")+".1"] = bytes.Replace(page.Bytes(), []byte(date.Format("Jan 2006")), nil, 1)
	for _, sub := range c.Commands() {
		if !sub.IsAvailableCommand() {
			continue
		}
		if err := addManPages(files, sub); err != nil {
			return err
		}
	}
	return nil
}
