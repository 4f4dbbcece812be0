// Package tests holds the tests that span packages, or that run what `make` built.
package tests

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/pddlvm/pddlvm/"

// layers is the table of docs/architecture.md, top first. A package may import those of its own
// row and of the rows below.
var layers = [][]string{
	{"bench", "tests"},
	{"capi"},
	{"tools"},
	{"problem"},
	{"fem", "pinn"},
	{"core/train"},
	{"core/observe", "core/focus"},
	{"core/fit"},
	{"core/optim"},
	{"core/device"},
	{"core/sample"},
	{"core/calibrate", "core/infer", "core/report", "core/export", "core/picture", "core/sensitivity"},
	{"core/basis", "core/model"},
	{"core/host"},
	{"core/spec", "core/warning"},
	{"internal"},
}

func layerOf(t *testing.T, pkg string) int {
	row := slices.IndexFunc(layers, func(folders []string) bool {
		return slices.ContainsFunc(folders, func(folder string) bool {
			return strings.HasPrefix(pkg+"/", module+folder+"/")
		})
	})
	if row < 0 {
		t.Fatalf("%s is in no row of the table", pkg)
	}
	return row
}

func TestImportsPointDown(t *testing.T) {
	out, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Deps " "}}`, module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	device, checked := layerOf(t, module+"core/device"), 0
	for line := range strings.Lines(string(out)) {
		pkg, deps := strings.Fields(line)[0], strings.Fields(line)[1:]
		mayUseXLA := pkg == module+"internal/plugin" ||
			(layerOf(t, pkg) <= device && pkg != module+"tools/query" && pkg != module+"tools/tables")
		for _, dep := range deps {
			checked++
			switch {
			case strings.HasPrefix(dep, module) && layerOf(t, dep) < layerOf(t, pkg):
				t.Errorf("%s depends on %s, which is above it", pkg, dep)
			case strings.HasPrefix(dep, "github.com/gomlx/") && !mayUseXLA:
				t.Errorf("%s depends on %s", pkg, dep)
			case dep == module+"core/host" && (pkg == module+"core/model" || pkg == module+"tools/query"):
				t.Errorf("%s knows of the host", pkg)
			}
		}
	}
	if checked == 0 {
		t.Error("go list gave no dependencies")
	}
}
