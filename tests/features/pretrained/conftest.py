"""Small encoders with random weights, saved as transformers saves real ones."""

import pytest


def small(kind):
    import transformers as t

    stack = {"hidden_size": 16, "num_hidden_layers": 2, "num_attention_heads": 2}
    stack["intermediate_size"] = 32
    waves = {**stack, "conv_dim": [8] * 7, "num_conv_pos_embedding_groups": 2}
    if kind == "wav2vec2":
        return t.Wav2Vec2ForCTC(t.Wav2Vec2Config(**waves)), t.Wav2Vec2FeatureExtractor()
    if kind == "hubert":
        return t.HubertModel(t.HubertConfig(**waves)), t.Wav2Vec2FeatureExtractor()
    if kind == "ast":
        return t.ASTForAudioClassification(t.ASTConfig(**stack)), t.ASTFeatureExtractor()
    fused = kind == "fused-clap"
    audio = {"patch_embeds_hidden_size": 8, "hidden_size": 64, "enable_fusion": fused}
    audio |= {"depths": [1, 1, 1, 1], "num_attention_heads": [1, 1, 2, 2]}
    text = {**stack, "vocab_size": 10}
    config = t.ClapConfig(text_config=text, audio_config=audio, projection_dim=12)
    extractor = t.ClapFeatureExtractor(truncation="fusion" if fused else "rand_trunc")
    return t.ClapModel(config), extractor


@pytest.fixture
def saved(tmp_path):
    """Saves a model of some kind in `tmp_path / "model"`, and gives it with its extractor."""
    torch = pytest.importorskip("torch")
    pytest.importorskip("transformers")

    def save(kind, **options):
        torch.manual_seed(0)
        network, extractor = small(kind)
        network.save_pretrained(tmp_path / "model", **options)
        extractor.save_pretrained(tmp_path / "model")
        return network.eval(), extractor

    return save


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "model"
