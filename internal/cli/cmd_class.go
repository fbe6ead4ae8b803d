package cli

import (
	"fmt"
	"io/fs"
	"path"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/configs"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/class"
)

func newClassCommand(env *environment) *cobra.Command {
	return group("class", "Define the objects that tags hold",
		`A class is a YAML file of fields, and of methods that the tag runs on them. The domain that
creates it holds its class key, from which every token for it derives.`,
		newClassExampleCommand(env),
		newClassCreateCommand(env),
		newClassShowCommand(env),
		newClassListCommand(env),
		newClassUpdateCommand(env),
		newClassExportCommand(env),
		newClassRotateCommand(env),
		newClassRetireCommand(env),
	)
}

func newClassCreateCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:     "create FILE",
		Short:   "Check a class file, and keep it with a new class key",
		Example: "rfidctl class create service.yaml",
		RunE: runs(func(args []string) error {
			return runClassSave(env.console, env.keys, args[0], (*domain.Domain).CreateClass)
		}),
	}
}

func newClassUpdateCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "update FILE",
		Short: "Replace the definition of a class that this domain created",
		Long: `Replace the definition of a class that this domain created. Its key and its tokens stay.
Objects on tags keep their old definition until "object update".

A renamed field keeps its value if the file says {..., was: OLD-NAME}. If a field goes and
another of its type comes without that, the command asks first.`,
		Example: "rfidctl class update service.yaml",
		RunE: runs(func(args []string) error {
			return runClassUpdate(env.console, env.keys, args[0])
		}),
	}
}

func runClassUpdate(console *ui.Console, keys *keyStore, file string) error {
	return runClassSave(console, keys, file, func(d *domain.Domain, definition *class.Class) (*domain.Class, error) {
		for _, rename := range d.LikelyRenames(definition) {
			err := console.Confirm("drop the value of field %s from each object that is updated; if %s is its new name, add `was: %s` to that field instead",
				rename.Old.Name, rename.New.Name, rename.Old.NameOnTags())
			if err != nil {
				return nil, err
			}
		}
		return d.UpdateClass(definition)
	})
}

func runClassSave(console *ui.Console, keys *keyStore, file string, save func(*domain.Domain, *class.Class) (*domain.Class, error)) error {
	definition, err := class.Load(file)
	if err != nil {
		return err
	}
	d, err := keys.open()
	if err != nil {
		return err
	}
	c, err := save(d, definition)
	if err != nil {
		return err
	}
	info := d.Describe(c)
	return console.Done(info, "Class %s is at revision %d, and its objects take %d bytes.", info.Name, info.Revision, info.Size)
}

func newClassListCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List this domain's classes, and those that it has imported",
		Example: "rfidctl class list",
		RunE: env.withDomain(func(d *domain.Domain, _ []string) error {
			return runClassList(env.console, d)
		}),
	}
}

func runClassList(console *ui.Console, d *domain.Domain) error {
	classes, err := d.Classes()
	if err != nil {
		return err
	}
	infos, rows := []domain.ClassInfo{}, ui.Table{}
	for _, c := range classes {
		info := d.Describe(c)
		infos = append(infos, info)
		rows.Add(d.Label(c), info.Creator, info.Revision, describeKey(info), info.Size)
	}
	return console.List(infos, rows, "No classes yet. `rfidctl class create FILE` makes one.", "CLASS", "CREATOR", "REVISION", "KEY", "BYTES")
}

func describeKey(c domain.ClassInfo) string {
	return ui.Choose(c.HasKey, "held", "not held") + ui.Choose(c.PerObject, ", per object", "")
}

func newClassShowCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:     "show CLASS",
		Short:   "Show a class's fields and methods",
		Example: "rfidctl class show service",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runClassShow(env.console, d, args)
		}),
	}
}

func runClassShow(console *ui.Console, d *domain.Domain, args []string) error {
	c, err := d.Class(args[0])
	if err != nil {
		return err
	}
	info := d.Describe(c)
	var rows ui.Table
	rows.Add("class", info.Name)
	rows.Add("id", info.ID)
	if c != domain.Manager {
		rows.Add("creator", info.Creator)
		rows.Add("revision", info.Revision)
		rows.Add("bytes", info.Size)
	}
	rows.Add("key", describeKey(info))
	if info.Issuer != "" {
		rows.Add("issuer", info.Issuer)
	}
	rows.Add("tokens for", strings.Join(c.MethodNames(), ", "))
	return console.Print(info, func() {
		console.Table(rows)
		showMembers(console, c.Class)
	})
}

func showMembers(console *ui.Console, c *class.Class) {
	sized := func(kind string, size int) string { return kind + ui.Choose(size == 0, "", fmt.Sprintf("(%d)", size)) }
	var fields, methods ui.Table
	for _, f := range c.Fields {
		fields.Add(f.Name, sized(f.Type, f.Size)+ui.Choose(f.Entries == 0, "", fmt.Sprintf(" of %d", f.Entries))+ui.Choose(f.Rolling, ", rolling", "")+
			ui.Choose(f.Was == "", "", ", was "+f.Was))
	}
	for _, m := range c.Methods {
		var arguments []string
		for _, arg := range m.Arguments {
			arguments = append(arguments, arg.Name+"="+sized(arg.Type, arg.Size))
		}
		methods.Add(m.Name, ui.Joined(arguments), ui.Joined(m.Returns), ui.Choose(m.Writes, "yes", "no"))
	}
	if len(fields) > 0 {
		console.Say("")
		console.Table(fields, "FIELD", "TYPE")
	}
	if len(methods) > 0 {
		console.Say("")
		console.Table(methods, "METHOD", "ARGUMENTS", "RETURNS", "WRITES")
	}
	if unowned := c.UnownedMethods(); len(unowned) > 0 {
		console.Say("")
		console.Say("On a tag with no owner, anyone may call: %s", strings.Join(unowned, ", "))
	}
}

func exampleClasses() (names []string) {
	files, _ := fs.Glob(configs.Classes, "classes/*.yaml") // the pattern is well formed
	for _, file := range files {
		names = append(names, strings.TrimSuffix(path.Base(file), ".yaml"))
	}
	return names
}

type classExampleOptions struct {
	file string
}

func newClassExampleCommand(env *environment) *cobra.Command {
	o := classExampleOptions{file: stdio}
	cmd := &cobra.Command{
		Use:     "example EXAMPLE [-o FILE]",
		Short:   "Write a class file to start from",
		Long:    "Write a commented class file to start from: " + strings.Join(exampleClasses(), ", ") + ".",
		Example: "rfidctl class example service -o service.yaml",
		RunE: runs(func(args []string) error {
			return runClassExample(env.console, o, args[0])
		}),
	}
	outputFlag(cmd, &o.file, "write the class to `FILE`; - is stdout")
	return cmd
}

func runClassExample(console *ui.Console, o classExampleOptions, name string) error {
	source, err := configs.Classes.ReadFile("classes/" + name + ".yaml")
	if err != nil {
		return fault.New(fault.Input, "unknown example %s%s", text.Quote(name), text.Suggest(name, exampleClasses())).
			Hint("the examples are %s", strings.Join(exampleClasses(), ", "))
	}
	out, err := newOutput(console, o.file, nil)
	if err != nil {
		return err
	}
	return out.deliver(source, 0o644, map[string]string{"name": name, "file": o.file}, "the example class "+name)
}
