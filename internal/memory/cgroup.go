package memory

import (
	"io/fs"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
)

// hierarchy is a tree of control groups that can limit memory.
type hierarchy struct {
	fileSystem string
	controller string // as /proc/self/cgroup and the mount's options name it; none in version 2
	limitFile  string
}

var hierarchies = []hierarchy{{"cgroup2", "", "memory.max"}, {"cgroup", "memory", "memory.limit_in_bytes"}}

// cgroupLimit returns the lowest limit of the process's control group and of those above it, or infinity.
// Slurm, for one, limits a job and puts the process some levels below that.
func cgroupLimit(root fs.FS) float64 {
	limit := math.Inf(1)
	for _, h := range hierarchies {
		for _, folder := range h.folders(root) {
			for _, line := range readLines(root, path.Join(folder, h.limitFile)) {
				limit = min(limit, parseLimit(line))
			}
			// Version 1 also tells the limit of groups that are above the mount.
			for _, line := range readLines(root, path.Join(folder, "memory.stat")) {
				if value, found := strings.CutPrefix(line, "hierarchical_memory_limit "); found {
					limit = min(limit, parseLimit(value))
				}
			}
		}
	}
	return limit
}

// folders returns those of the process's group and of all groups above it, in each mount of the hierarchy.
func (h hierarchy) folders(root fs.FS) (folders []string) {
	group := h.ownGroup(root)
	for _, line := range readLines(root, "/proc/self/mountinfo") {
		top, mountPoint, found := h.parseMount(line)
		if !found {
			continue
		}
		folders = append(folders, mountPoint)
		below, inside := strings.CutPrefix(group, strings.TrimSuffix(top, "/")+"/")
		for ; inside && fs.ValidPath(below) && below != "."; below = path.Dir(below) {
			folders = append(folders, path.Join(mountPoint, below))
		}
	}
	return folders
}

// ownGroup reads lines of the form number:controllers:path.
func (h hierarchy) ownGroup(root fs.FS) string {
	for _, line := range readLines(root, "/proc/self/cgroup") {
		if parts := strings.SplitN(line, ":", 3); len(parts) == 3 && lists(parts[1], h.controller) {
			return parts[2]
		}
	}
	return ""
}

// mountEscapes are those of the paths in mountinfo.
var mountEscapes = strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)

// parseMount returns the group at the top of a mount of the hierarchy, and where it is mounted.
// proc(5) has the form of the line.
func (h hierarchy) parseMount(line string) (top, mountPoint string, found bool) {
	const topField, mountPointField, optionsField = 3, 4, 2
	before, after, _ := strings.Cut(line, " - ")
	place, kind := strings.Fields(before), strings.Split(after, " ")
	if len(place) <= mountPointField || len(kind) <= optionsField || kind[0] != h.fileSystem {
		return "", "", false
	}
	found = h.controller == "" || lists(kind[optionsField], h.controller)
	return mountEscapes.Replace(place[topField]), mountEscapes.Replace(place[mountPointField]), found
}

func lists(names, name string) bool { return slices.Contains(strings.Split(names, ","), name) }

// readLines returns none if the file cannot be read.
func readLines(root fs.FS, absolute string) []string {
	text, _ := fs.ReadFile(root, strings.TrimPrefix(absolute, "/"))
	return strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
}

// parseLimit takes anything but a number, such as "max", for no limit.
func parseLimit(text string) float64 {
	bytes, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return math.Inf(1)
	}
	return float64(bytes)
}
