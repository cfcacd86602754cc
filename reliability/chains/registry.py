"""The chains by the name that a study gives them."""

# Named by place, so that a study imports only the chain that it uses. A class will do too.
CHAINS: dict[str, str | type] = {
    "tidal": "chains.tidal.TidalChain",
    "spectrum": "chains.spectrum.SpectrumChain",
    "blade": "chains.blade.BladeChain",
    "ply-by-ply": "chains.ply_by_ply.chain.PlyByPlyChain",
    "gl-spectrum": "chains.gl_spectrum.chain.GLSpectrumChain",
    "progressive-damage": "chains.progressive_damage.chain.ProgressiveDamageChain",
    "glare": "chains.glare.chain.GlareChain",
    "function": "chains.function.FunctionChain",
}
