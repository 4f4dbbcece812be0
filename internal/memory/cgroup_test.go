package memory

import (
	"math"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestTheLowestLimitAboveTheProcessCounts(t *testing.T) {
	const (
		version2  = "35 24 0:30 / /sys/fs/cgroup rw,nosuid shared:9 - cgroup2 cgroup2 rw,nsdelegate\n"
		cpu       = "40 31 0:35 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu,cpuacct\n"
		version1  = "41 31 0:36 / /sys/fs/cgroup/memory rw shared:15 - cgroup cgroup rw,memory\n"
		unlimited = "9223372036854771712\n"
		job       = "sys/fs/cgroup/system.slice/slurmstepd.scope/job_7/"
	)
	for name, test := range map[string]struct {
		groups, mounts string
		files          map[string]string
		want           float64
	}{
		"Slurm, version 2": {"0::/system.slice/slurmstepd.scope/job_7/step_0/user/task_0\n", version2,
			map[string]string{
				job + "memory.max": "4000\n", job + "step_0/user/memory.max": "5000\n",
				job + "step_0/user/task_0/memory.max": "max\n", job + "step_1/memory.max": "10\n",
			}, 4000},
		"Slurm, version 1": {"5:cpu,cpuacct:/other\n4:memory:/slurm/uid_1/job_7/step_0\n0::/\n", cpu + version1,
			map[string]string{
				"sys/fs/cgroup/memory/memory.limit_in_bytes":                          unlimited,
				"sys/fs/cgroup/memory/other/memory.limit_in_bytes":                    "10\n",
				"sys/fs/cgroup/memory/slurm/uid_1/job_7/memory.limit_in_bytes":        "3000\n",
				"sys/fs/cgroup/memory/slurm/uid_1/job_7/step_0/memory.limit_in_bytes": unlimited,
			}, 3000},
		"a container with its own namespace": {"0::/\n", version2,
			map[string]string{"sys/fs/cgroup/memory.max": "2000\n"}, 2000},
		"a mount of a group, elsewhere": {"3:cpu,memory:/docker/ab/in:ner\n",
			`9 8 0:1 /docker/ab /my\040groups rw - cgroup none rw,cpu,memory` + "\n",
			map[string]string{
				"my groups/memory.limit_in_bytes": "2000\n", "my groups/in:ner/memory.limit_in_bytes": "1500\n",
			}, 1500},
		"a limit above the mount": {"4:memory:/\n", version1,
			map[string]string{"sys/fs/cgroup/memory/memory.stat": "rss 5\nhierarchical_memory_limit 700\n"}, 700},
		"no limit":  {"0::/a\n", version2, map[string]string{"sys/fs/cgroup/a/memory.max": "max\n"}, math.Inf(1)},
		"no groups": {"", "a line - of\nanother form", map[string]string{}, math.Inf(1)},
	} {
		root := t.TempDir()
		test.files["proc/self/cgroup"], test.files["proc/self/mountinfo"] = test.groups, test.mounts
		for file, text := range test.files {
			file = filepath.Join(root, file)
			if os.MkdirAll(filepath.Dir(file), 0o700) != nil || os.WriteFile(file, []byte(text), 0o600) != nil {
				t.Fatal("cannot write", file)
			}
		}
		if got := cgroupLimit(os.DirFS(root)); got != test.want {
			t.Errorf("%s: got %g, want %g", name, got, test.want)
		}
	}
}

func TestEachRankHasTheWholeOfAProcessLimit(t *testing.T) {
	const terabyte = 1 << 40
	machine := shared
	defer func() { shared = machine }()
	shared = func() float64 { return 16 * terabyte }
	var before syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_AS, &before); err != nil || before.Cur < 2*terabyte {
		t.Skip("needs an unlimited address space")
	}
	if err := syscall.Setrlimit(syscall.RLIMIT_AS, &syscall.Rlimit{Cur: 2 * terabyte, Max: before.Max}); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = syscall.Setrlimit(syscall.RLIMIT_AS, &before) }()
	if four, sixteen := Share(4), Share(16); four != 2*terabyte || sixteen != terabyte {
		t.Errorf("4 ranks get %g bytes each, and 16 get %g", four, sixteen)
	}
}
