package program

// extern char **environ;
// static char *variable(int i) { return environ ? environ[i] : 0; }
import "C"

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// environment is that of the C library. Go's own copy lacks what the host has set since this library was loaded.
func environment() (variables []string) {
	for i := C.int(0); C.variable(i) != nil; i++ {
		variables = append(variables, C.GoString(C.variable(i)))
	}
	return variables
}

func searchPath(environment []string) []string {
	for _, variable := range environment {
		if list, found := strings.CutPrefix(variable, "PATH="); found {
			return filepath.SplitList(list)
		}
	}
	return nil
}

func isExecutable(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && unix.Access(path, unix.X_OK) == nil
}

// findExecutable looks among the inputs, then in home, then on the PATH. Only an input's path is left relative.
func findExecutable(word, home string, in inputs, environment []string) (string, error) {
	if input := in[filepath.Clean(word)]; input != nil && isExecutable(input.source) {
		return word, nil
	}
	beside := within(home, word)
	candidates := []string{beside}
	if !strings.Contains(word, "/") {
		for _, folder := range searchPath(environment) {
			candidates = append(candidates, filepath.Join(folder, word))
		}
	}
	if at := slices.IndexFunc(candidates, isExecutable); at >= 0 {
		return filepath.Abs(candidates[at])
	}
	if info, err := os.Stat(beside); err == nil && !info.IsDir() {
		return "", fmt.Errorf("the program %q is not executable. "+
			"Run chmod +x on it, or put its interpreter first in the command", word)
	}
	if strings.Contains(word, " ") {
		return "", fmt.Errorf("the program %q is not found. No shell splits the command, "+
			`so give each word by itself, such as command = ["python3", "solver.py"]`, word)
	}
	return "", fmt.Errorf("the program %q is not found among the files, beside the problem file or on the PATH. "+
		"Install it, or give its full path", word)
}

// script matches the plain path of a program in Python, the shell, Julia, Octave, R or Perl.
var script = regexp.MustCompile(`^[^-=\s{][^=\s{]*\.(py|sh|jl|m|R|pl)$`)

// checkScript refuses a command such as python3 solver.py if no job would find that script.
func checkScript(command []string, in inputs) error {
	if len(command) < 2 || !script.MatchString(command[1]) {
		return nil
	}
	path := command[1]
	if filepath.IsLocal(path) && in[filepath.Clean(path)] == nil {
		return fmt.Errorf("the command names %q, which will not be in a job's folder. List it under files", path)
	}
	return nil
}
