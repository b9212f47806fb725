// Pruning and grafting: the twin of search/replica/dendrogram.py. What writes is for thread 0 only.

// Hang `vertex` where `old` hangs.
__device__ __forceinline__ void replace(const Replica& replica, int old, int vertex) {
    const int above = replica.parent[old];
    replica.parent[vertex] = above;
    if (above != NONE) {
        const int inner = above - replica.leaders;
        (replica.left[inner] == old ? replica.left : replica.right)[inner] = vertex;
    }
}

// Cut a subtree off. Its sibling takes the place of their parent.
__device__ __forceinline__ void prune(const Replica& replica, int vertex) {
    const int joint = replica.parent[vertex];
    if (joint != NONE) {
        const int inner = joint - replica.leaders;
        replace(replica, joint, replica.left[inner] ^ replica.right[inner] ^ vertex);
        replica.left[inner] = replica.header[SPARE];
        replica.header[SPARE] = joint;
        replica.parent[vertex] = NONE;
    }
}

// Make a pruned subtree the sibling of a leaf.
__device__ __forceinline__ void graft(const Replica& replica, int vertex, int beside) {
    const int joint = replica.header[SPARE], inner = joint - replica.leaders;
    replica.header[SPARE] = replica.left[inner];
    replace(replica, beside, joint);
    replica.left[inner] = beside;
    replica.right[inner] = vertex;
    replica.parent[beside] = replica.parent[vertex] = joint;
}

// Whether the leaf is in the subtree.
__device__ __forceinline__ bool holds(const Replica& replica, int vertex, int leaf) {
    if (vertex >= replica.leaders) {
        while (leaf != NONE && leaf != vertex) leaf = replica.parent[leaf];
    }
    return leaf == vertex;
}

// Visit the leaves of a subtree. It needs no scratch space, so all threads can walk at once.
template <class Visit>
__device__ __forceinline__ void each_leaf(const Replica& replica, int top, Visit visit) {
    int vertex = top;
    while (true) {
        while (vertex >= replica.leaders) vertex = replica.left[vertex - replica.leaders];
        visit(vertex);
        while (true) {
            if (vertex == top) return;
            const int above = replica.parent[vertex];
            const int sibling = replica.right[above - replica.leaders];
            const bool was_left = sibling != vertex;
            vertex = was_left ? sibling : above;
            if (was_left) break;
        }
    }
}
