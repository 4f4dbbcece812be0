package warning

import (
	"encoding/json"
	"strings"
)

// version1Openings tells the kinds apart in a file of format version 1, which holds texts alone.
var version1Openings = []struct {
	words string
	kind  Kind
}{
	{"Training was interrupted", Interrupted{}},
	{"Training diverged,", Diverged{}},
	{"Training diverged ", RolledBack{}},
	{"Training took", OverBudget{}},
	{"The tolerance of", ToleranceMissed{}},
	{"The checkpoint was not saved", CheckpointUnsaved{}},
	{"This is a checkpoint", Unfinished{}},
	{"The model is poor", Poor{}},
	{"The inverse error", PoorInverse{}},
	{"The accuracy was not measured", Unmeasured{}},
	{"The accuracy and the error bars", Estimated{}},
	{"No held-out solves", Uncalibrated{}},
	{"There were only", FewSolves{}},
	{"The host failed", FailedDraws{}},
	{"No solution was found", UnconvergedDraws{}},
	{"The equations ", FewConditions{}},
	{"", NotFinite{}}, // it begins with the name of a formula
}

// UnmarshalJSON reads a warning of any format version.
func (w *Warning) UnmarshalJSON(data []byte) error {
	type plain Warning
	if json.Unmarshal(data, &w.Text) != nil {
		return json.Unmarshal(data, (*plain)(w))
	}
	for _, opening := range version1Openings {
		if strings.HasPrefix(w.Text, opening.words) {
			w.Code = opening.kind.Code()
			break
		}
	}
	return nil
}
