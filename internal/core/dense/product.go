package dense

import "unsafe"

// A product is computed in tiles of this many rows and columns, each of which stays in registers.
const tileRows, tileColumns = 8, 16

// ProductFlopsPerWork is how many multiplications of a blocked product take the time of one unit of work.
const ProductFlopsPerWork = 24

// Block is a matrix for AddProduct, stored by rows. Its rows and columns are padded to
// whole tiles, so that the kernels have no edges to treat apart.
type Block struct {
	cells                 []float64
	rows, columns, stride int
}

// NewBlock returns a matrix of zeros.
func NewBlock(rows, columns int) (b Block) {
	b.Reshape(rows, columns)
	return b
}

// Reshape gives b that shape, and keeps its memory if that is enough. Its cells are then arbitrary.
func (b *Block) Reshape(rows, columns int) {
	stride := roundUp(columns, tileColumns)
	// At a stride of a power of two, a column's cells would compete for one set of the cache.
	const conflictingStride, cacheLine = 64, 8
	if stride%conflictingStride == 0 {
		stride += cacheLine
	}
	size := roundUp(rows, tileRows) * stride
	if cap(b.cells) < size {
		b.cells = make([]float64, size)
	}
	*b = Block{b.cells[:size], rows, columns, stride}
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

// Row returns row i, without its padding.
func (b Block) Row(i int) []float64 { return b.cells[i*b.stride:][:b.columns] }

// Rows returns every row.
func (b Block) Rows() [][]float64 {
	rows := make([][]float64, b.rows)
	for i := range rows {
		rows[i] = b.Row(i)
	}
	return rows
}

// Clear sets every cell to zero.
func (b Block) Clear() { clear(b.cells) }

// Corner returns the first rows and columns, which share b's cells.
func (b Block) Corner(rows, columns int) Block { return Block{b.cells, rows, columns, b.stride} }

// Below returns the rows from i on, which share b's cells. It can be a product's right factor.
func (b Block) Below(i int) Block {
	return Block{b.cells[i*b.stride:], b.rows - i, b.columns, b.stride}
}

// RightOf returns the columns from j on, which share b's cells. j must be at the edge of a tile.
func (b Block) RightOf(j int) Block { return Block{b.cells[j:], b.rows, b.columns - j, b.stride} }

// Dims returns the numbers of rows and columns.
func (b Block) Dims() (rows, columns int) { return b.rows, b.columns }

// SetTransposed sets the columns from j on to the rows of from.
func (b Block) SetTransposed(j int, from Block) {
	k := 0
	for ; k+4 <= from.rows; k += 4 {
		r0, r1, r2, r3 := from.Row(k), from.Row(k+1), from.Row(k+2), from.Row(k+3)
		for i, value := range r0 {
			to := b.cells[i*b.stride+j+k:][:4]
			to[0], to[1], to[2], to[3] = value, r1[i], r2[i], r3[i]
		}
	}
	for ; k < from.rows; k++ {
		for i, value := range from.Row(k) {
			b.cells[i*b.stride+j+k] = value
		}
	}
}

// AddProduct adds a·b to c. a has a row for each of c's, and they are equally long. It may
// also change the cells beside c that share a tile with it.
func AddProduct(c Block, a [][]float64, b Block) {
	for i := 0; i < c.rows && len(a[0]) > 0; i += tileRows {
		var left tileFactor
		depth := len(a[0])
		for k := range left {
			left[k] = &a[min(i+k, c.rows-1)][:depth][0]
		}
		for j := 0; j < c.columns; j += tileColumns {
			addTile(c.cells[i*c.stride+j:], c.stride, &left, 1, b.cells[j:], b.stride, depth)
		}
	}
}

// AddGram adds the lower triangle of zᵀz, from row first on, to c, whose row 0 stands for that
// row. It may also change the cells that share a tile with those.
func AddGram(c, z Block, first int) {
	for i := first; i < z.columns && z.rows > 0; i += tileRows {
		var left tileFactor
		for k := range left {
			column := z.cells[min(i+k, z.columns-1):]
			_ = column[(z.rows-1)*z.stride]
			left[k] = &column[0]
		}
		for j := 0; j < min(i+tileRows, z.columns); j += tileColumns {
			addTile(c.cells[(i-first)*c.stride+j:], c.stride, &left, z.stride, z.cells[j:], z.stride, z.rows)
		}
	}
}

// tileFactor points to the first entry of each row of a tile's left factor.
type tileFactor [tileRows]*float64

// addTile adds a product to the tile that starts c. The entries of a row of the left factor are aStep
// apart, and the caller has checked that each has depth of them. The right factor has b[k·bStride + j].
func addTile(c []float64, cStride int, a *tileFactor, aStep int, b []float64, bStride, depth int) {
	// These checks stand in for those that the kernels in assembly lack.
	_ = c[(tileRows-1)*cStride+tileColumns-1]
	_ = b[(depth-1)*bStride+tileColumns-1]
	tileKernels[0](c, cStride, a[:], aStep, b, bStride, depth)
}

// tileKernel is addTile without its checks.
type tileKernel func(c []float64, cStride int, a []*float64, aStep int, b []float64, bStride, depth int)

// tileKernels holds those that this processor can run, the fastest first.
var tileKernels = append(vectorTileKernels(), addTilePortable)

func addTilePortable(c []float64, cStride int, a []*float64, aStep int, b []float64, bStride, depth int) {
	for i := 0; i < tileRows; i += 2 {
		uppers, lowers := unsafe.Slice(a[i], (depth-1)*aStep+1), unsafe.Slice(a[i+1], (depth-1)*aStep+1)
		for j := 0; j < tileColumns; j += 4 {
			var s0, s1, s2, s3, t0, t1, t2, t3 float64
			for k := range depth {
				upper, lower, right := uppers[k*aStep], lowers[k*aStep], b[k*bStride+j:][:4]
				s0, s1, s2, s3 = s0+upper*right[0], s1+upper*right[1], s2+upper*right[2], s3+upper*right[3]
				t0, t1, t2, t3 = t0+lower*right[0], t1+lower*right[1], t2+lower*right[2], t3+lower*right[3]
			}
			s, t := c[i*cStride+j:][:4], c[(i+1)*cStride+j:][:4]
			s[0], s[1], s[2], s[3] = s[0]+s0, s[1]+s1, s[2]+s2, s[3]+s3
			t[0], t[1], t[2], t[3] = t[0]+t0, t[1]+t1, t[2]+t2, t[3]+t3
		}
	}
}
