package mesh

import (
	"bytes"
	"compress/zlib"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/fuzztest"
)

func packed(order binary.ByteOrder, values ...any) string {
	var out bytes.Buffer
	for _, value := range values {
		_ = binary.Write(&out, order, value) // it is in memory
	}
	return out.String()
}

func little(values ...any) string { return packed(binary.LittleEndian, values...) }
func big(values ...any) string    { return packed(binary.BigEndian, values...) }

// Every sample is these two triangles.
const folded = "[{0 0 0} {1 0 0} {1 1 0.5} {0 1 0}] [[0 1 2] [0 2 3]]"

const (
	cornersText = "0 0 0\n1 0 0\n1 1 0.5\n0 1 0\n"
	objSample   = "v 0 0 0\nv 1 0 0\nv 1 1 0.5\nv 0 1 0\nf 1/1 2/1 3/1\nf -4 -2 \\\n-1\n"
	stlSample   = "solid a vertex\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 1 1 0.5\n" +
		"endloop\nendfacet\nendsolid\nSOLID b\nFACET NORMAL nan nan nan\nOUTER LOOP\nVERTEX -0 0 0\nVERTEX 1 1 5E-1\n" +
		"VERTEX 0 1 0\nENDLOOP\nENDFACET\nENDSOLID b\n"
	gmsh2Sample = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n2 1 \"$Nodes\"\n$EndPhysicalNames\n" +
		"$Nodes\n4\n7 0 0 0\n5 1 0 0\n30 1 1 0.5\n2 0 1 0\n$EndNodes\n" +
		"$Elements\n4\n1 15 2 0 1 7\n2 1 2 0 1 7 5\n3 2 2 1 1 7 5 30\n4 2 4 1 1 1 -2 7 30 2\n$EndElements\n"
	gmsh4Sample = "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n2 4 1 4\n1 1 1 1\n4\n0 0 0 0.25\n2 1 0 3\n1\n2\n3\n" +
		"1 0 0\n1 1 0.5\n0 1 0\n$EndNodes\n" +
		"$Elements\n2 3 1 3\n1 1 1 1\n1 4 1\n2 1 2 2\n2 4 1 2\n3 4 2 3\n$EndElements\n"
	legacyStart = "# vtk DataFile Version 4.2\n\nASCII\nDATASET "
	gridSample  = legacyStart + "UNSTRUCTURED_GRID\nPOINTS 4 float\n" + cornersText +
		"CELLS 3 11\n2 0 1\n3 0 1 2\n3 0 2 3\nCELL_TYPES 3\n3\n5\n7\nCELL_DATA 3\n"
	stripSample = legacyStart + "POLYDATA\nFIELD FieldData 1\nTIME 1 1 double\n0.5\nPOINTS 4 float\n" + cornersText +
		"METADATA\nINFORMATION 0\n\nLINES 1 3\n2 0 1\nTRIANGLE_STRIPS 1 7\n6 0 1 2 2 2 2\nPOLYGONS 1 4\n3 0 2 3\n"
	xmlSample = `<?xml version="1.0"?><VTKFile type="PolyData"><PolyData><Piece NumberOfPoints="4" NumberOfPolys="2">` +
		`<Points><DataArray type="Float32" format="ascii">` + cornersText + `</DataArray></Points><Polys>` +
		`<DataArray Name="connectivity">0 1 2 0 2 3</DataArray><DataArray Name="offsets">3 6</DataArray>` +
		`</Polys></Piece></PolyData></VTKFile>`
)

var (
	corners = []float32{0, 0, 0, 1, 0, 0, 1, 1, 0.5, 0, 1, 0}

	binarySTLSample = fmt.Sprintf("%-80s", "solid, as some writers begin") + little(int32(2),
		corners[:3], corners[:9], int16(0), corners[:3], corners[:3], corners[6:], int16(0))
	binaryGmshSample = "$MeshFormat\n2.2 1 8\n" + big(int32(1)) + "\n$EndMeshFormat\n$Nodes\n4\n" +
		big(int32(1), []float64{0, 0, 0}, int32(2), []float64{1, 0, 0}, int32(3), []float64{1, 1, 0.5},
			int32(10), []float64{0, 1, 0}) +
		"\n$EndNodes\n$Elements\n2\n" + big([]int32{2, 2, 0, 1, 1, 2, 3, 2, 1, 3, 10}) + "\n$EndElements\n"
	binaryVTKSample = "# vtk DataFile Version 5.1\ntitle\nBINARY\nDATASET POLYDATA\nPOINTS 4 float\n" + big(corners) +
		"\nPOLYGONS 3 6\nOFFSETS vtktypeint64\n" + big([]int64{0, 3, 6}) +
		"\nCONNECTIVITY vtktypeint32\n" + big([]int32{0, 1, 2, 0, 2, 3}) + "\n"
)

// appendedSample has its points after the XML, in two blocks of zlib.
func appendedSample(encoding string) string {
	var blocks [2]bytes.Buffer
	for i := range blocks {
		w := zlib.NewWriter(&blocks[i])
		_, _ = w.Write([]byte(little(corners[6*i : 6*i+6])))
		_ = w.Close()
	}
	header := little([]int32{2, 24, 24, int32(blocks[0].Len()), int32(blocks[1].Len())})
	data := blocks[0].String() + blocks[1].String()
	if encoding == "base64" {
		header = base64.StdEncoding.EncodeToString([]byte(header))
		data = base64.StdEncoding.EncodeToString([]byte(data))
	}
	return strings.NewReplacer(`"ascii">`+cornersText, `"appended" offset="3">`,
		`type="PolyData"`, `compressor="vtkZLibDataCompressor"`,
		"</VTKFile>", `<AppendedData encoding="`+encoding+"\">\n _..."+header+data+"\n</AppendedData></VTKFile>",
	).Replace(xmlSample)
}

func readText(t *testing.T, name, text string) (*Mesh, error) {
	return Read(fuzztest.File(t, name, text), func(float64) error { return nil })
}

func TestEveryFormatIsKnownByItsContent(t *testing.T) {
	samples := []string{
		binarySTLSample, binaryGmshSample, binaryVTKSample, appendedSample("raw"), appendedSample("base64"),
	}
	for _, text := range []string{objSample, stlSample, gmsh2Sample, gmsh4Sample, gridSample, stripSample, xmlSample} {
		samples = append(samples, text, "\ufeff"+strings.ReplaceAll(text, "\n", "\r\n"))
	}
	for _, text := range samples {
		if m, err := readText(t, "part", text); err != nil {
			t.Errorf("%q: %v", text, err)
		} else if got := fmt.Sprint(m.Points, m.Faces); got != folded {
			t.Errorf("%q gives %s", text, got)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for _, c := range [][4]string{
		{binarySTLSample, little(int32(2)), little(int32(2e9)), "beyond the limit of"},
		{gmsh2Sample, "$Nodes\n4", "$Nodes\n4000000000", "beyond the limit of"},
		{gmsh4Sample, "2 1 2 2", "2 1 2 4000000000", "beyond the limit of"},
		{gridSample, "CELLS 3 11", "CELLS 3 4000000000", "beyond the limit of"},
		{xmlSample, `Points="4"`, `Points="4000000000"`, "beyond the limit of"},
		{binarySTLSample, little(int32(2)), little(int32(3)), "cut short"},
		{binarySTLSample, little(int32(2)), little(int32(1)), "more than the 1 triangles"},
		{stlSample, "ENDSOLID b\n", "", "cut short"},
		{gmsh4Sample, "$EndElements\n", "", "cut short"},
		{gridSample, "7\nCELL_DATA 3\n", "", "cut short"},
		{xmlSample, "</VTKFile>", "", "cut short"},
		{gmsh4Sample, "2 1 2 2", "3 1 4 2", "volumes"},
		{gridSample, "5\n7\n", "5\n10\n", "volumes"},
		{gmsh2Sample, "7 5 30", "7 5 31", "line 19: an element uses the node 31"},
		{gridSample, "3 0 2 3", "3 0 2 4", "uses point 4"},
		{gmsh4Sample, "4.1", "3", "version 4.1 or 2.2"},
		{gridSample, "UNSTRUCTURED_GRID", "STRUCTURED_POINTS", "STRUCTURED_POINTS"},
	} {
		_, err := readText(t, "part.stl", strings.Replace(c[0], c[1], c[2], 1))
		if fault.KindOf(err) != fault.File || !strings.Contains(err.Error(), c[3]) {
			t.Errorf("%q: got %v, want %q", c[2], err, c[3])
		}
	}
}

// A file is refused by name, or gives a mesh that can be subdivided.
func fuzz(f *testing.F, count int, samples ...string) {
	fuzztest.Seed(f, count, samples...)
	f.Fuzz(func(t *testing.T, text string) {
		m, err := readText(t, "part.stl", text)
		if (err != nil && !strings.Contains(err.Error(), "part.stl")) || (err == nil && !m.Subdivide().AllQuads()) {
			t.Error(err)
		}
	})
}

func FuzzOBJ(f *testing.F) {
	fuzz(f, 500, "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 3\nf 1/1 2/1 4/1\nf -1 -2 \\\n-3\nf 1 3 4\n",
		"v 0 0 0\nv 1 0 0\nv 2 0 0\nv 0 1 0\nv 1 1 0\nv 2 1 0\nf 1 2 5 4\nf 2 3 6 5\n")
}
func FuzzSTL(f *testing.F)       { fuzz(f, 50, stlSample, binarySTLSample) }
func FuzzGmsh(f *testing.F)      { fuzz(f, 50, gmsh2Sample, gmsh4Sample, binaryGmshSample) }
func FuzzLegacyVTK(f *testing.F) { fuzz(f, 50, gridSample, stripSample, binaryVTKSample) }
func FuzzXMLVTK(f *testing.F) {
	fuzz(f, 50, xmlSample, appendedSample("raw"), appendedSample("base64"))
}
