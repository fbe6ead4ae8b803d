package cli

import (
	"fmt"
	"io/fs"
	"path"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/configs"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/class"
)

func (a *app) classCommand() *cobra.Command {
	return group("class", "Define the objects that tags hold",
		`A class is a YAML file of fields, and of methods that the tag runs on them. The domain that
creates it holds its class key, from which every token for it derives.`,
		a.classExampleCommand(), a.classCreateCommand(), a.classShowCommand(), a.classListCommand(), a.classUpdateCommand())
}

func (a *app) classCreateCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "create FILE",
		Short:   "Check a class file, and keep it with a new class key",
		Example: "rfidctl class create service.yaml",
		RunE:    runs(func(args []string) error { return a.classSave(args[0], (*domain.Domain).CreateClass) }),
	}
}

func (a *app) classUpdateCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "update FILE",
		Short: "Replace the definition of a class that this domain created",
		Long: `Replace the definition of a class that this domain created. Its key and its tokens stay.
Objects on tags keep their old definition until "object update".`,
		Example: "rfidctl class update service.yaml",
		RunE:    runs(func(args []string) error { return a.classSave(args[0], (*domain.Domain).UpdateClass) }),
	}
}

func (a *app) classSave(file string, save func(*domain.Domain, *class.Class) (*domain.Class, error)) error {
	definition, err := class.Load(file)
	if err != nil {
		return err
	}
	d, err := a.open()
	if err != nil {
		return err
	}
	c, err := save(d, definition)
	if err != nil {
		return err
	}
	info := d.Describe(c)
	return a.done(info, "Class %s is at revision %d, and its objects take %d bytes.", info.Name, info.Revision, info.Size)
}

func (a *app) classListCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List this domain's classes, and those that came with tokens",
		Example: "rfidctl class list",
		RunE:    a.withDomain(a.classList),
	}
}

func (a *app) classList(d *domain.Domain, _ []string) error {
	classes, err := d.Classes()
	if err != nil {
		return err
	}
	infos, rows := []domain.ClassInfo{}, table{}
	for _, c := range classes {
		info := d.Describe(c)
		infos = append(infos, info)
		rows.add(d.Label(c), info.Creator, info.Revision, describeKey(info), info.Size)
	}
	return a.list(infos, rows, "No classes yet. `rfidctl class create FILE` makes one.", "CLASS", "CREATOR", "REVISION", "KEY", "BYTES")
}

func describeKey(c domain.ClassInfo) string {
	return choose(c.HasKey, "held", "not held") + choose(c.PerObject, ", per object", "")
}

func (a *app) classShowCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "show CLASS",
		Short:   "Show a class's fields and methods",
		Example: "rfidctl class show service",
		RunE:    a.withDomain(a.classShow),
	}
}

func (a *app) classShow(d *domain.Domain, args []string) error {
	c, err := d.Class(args[0])
	if err != nil {
		return err
	}
	info := d.Describe(c)
	var rows table
	rows.add("class", info.Name)
	rows.add("id", info.ID)
	if c != domain.Manager {
		rows.add("creator", info.Creator)
		rows.add("revision", info.Revision)
		rows.add("bytes", info.Size)
	}
	rows.add("key", describeKey(info))
	if info.Issuer != "" {
		rows.add("issuer", info.Issuer)
	}
	rows.add("tokens for", strings.Join(c.MethodNames(), ", "))
	return a.print(info, func() {
		a.table(rows)
		a.showMembers(c.Class)
	})
}

func (a *app) showMembers(c *class.Class) {
	sized := func(kind string, size int) string { return kind + choose(size == 0, "", fmt.Sprintf("(%d)", size)) }
	var fields, methods table
	for _, f := range c.Fields {
		fields.add(f.Name, sized(f.Type, f.Size)+choose(f.Entries == 0, "", fmt.Sprintf(" of %d", f.Entries))+choose(f.Rolling, ", rolling", ""))
	}
	for _, m := range c.Methods {
		var arguments []string
		for _, arg := range m.Arguments {
			arguments = append(arguments, arg.Name+"="+sized(arg.Type, arg.Size))
		}
		methods.add(m.Name, joined(arguments), joined(m.Returns), choose(m.Writes, "yes", "no"))
	}
	if len(fields) > 0 {
		a.say("")
		a.table(fields, "FIELD", "TYPE")
	}
	if len(methods) > 0 {
		a.say("")
		a.table(methods, "METHOD", "ARGUMENTS", "RETURNS", "WRITES")
	}
}

func exampleClasses() (names []string) {
	files, _ := fs.Glob(configs.Classes, "classes/*.yaml") // the pattern is well formed
	for _, file := range files {
		names = append(names, strings.TrimSuffix(path.Base(file), ".yaml"))
	}
	return names
}

func (a *app) classExampleCommand() *cobra.Command {
	file := stdio
	cmd := &cobra.Command{
		Use:     "example EXAMPLE [-o FILE]",
		Short:   "Write a class file to start from",
		Long:    "Write a commented class file to start from: " + strings.Join(exampleClasses(), ", ") + ".",
		Example: "rfidctl class example service -o service.yaml",
		RunE:    runs(func(args []string) error { return a.classExample(args[0], file) }),
	}
	outputFlag(cmd, &file, "write the class to `FILE`; - is stdout")
	return cmd
}

func (a *app) classExample(name, file string) error {
	source, err := configs.Classes.ReadFile("classes/" + name + ".yaml")
	if err != nil {
		return fault.New(fault.Input, "unknown example %s%s", text.Quote(name), text.Suggest(name, exampleClasses())).
			Hint("the examples are %s", strings.Join(exampleClasses(), ", "))
	}
	out, err := a.output(file, nil)
	if err != nil {
		return err
	}
	return out.deliver(source, 0o644, map[string]string{"name": name, "file": file}, "the example class "+name)
}
